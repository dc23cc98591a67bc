"""The commands that print what they find."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import imnoise

from .._compare import check_table_name
from .._core import black_and_white, import_extra, replacing
from ._batch import for_each, list_files
from ._outputs import Inputs, check_output
from ._picture import Picture

_SCORES = "MSE {mse:.5g}, PSNR {psnr:.2f} dB, SNR {snr:.2f} dB, SSIM {ssim:.4f}"


def identify(options: Namespace) -> int:
    files = list_files(options.inputs)
    if options.plot:
        if len(files) > 1:
            raise ValueError(f"--plot draws one file, not {len(files)}")
        check_output(options.plot, options.force, Inputs(files))
        figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")

    def describe(source: Path, _: Path) -> Iterator[str]:
        picture = Picture.read(source, options)
        for label, index in picture.parts():
            common = {"image": picture.pixels[index], "channel_axis": picture.channel_axis, "workers": options.workers}
            model = imnoise.identify.noise_type(method=options.method, **common)
            if options.plot:
                (model.curve or imnoise.identify.noise_curve(**common)).plot(figure.gca())
            found = {"file": str(source), "part": label.strip(" []"), **model.to_dict()}
            yield json.dumps(found) if options.json else f"{source}{label}: {model}"
        if options.plot:
            figure.gca().set_title(source.name, parse_math=False)
            with replacing(options.plot) as draft:
                figure.savefig(draft, format=options.plot.suffix.lower()[1:] or "png")

    return for_each({file: file for file in files}, describe)


def metrics(options: Namespace) -> int:
    reference = Picture.read(options.reference, options)
    black, white = black_and_white(reference.pixels)
    span = (reference.metadata.max_value or white - black) if options.data_range is None else options.data_range
    indices = [index for _, index in reference.parts()]

    def measure(source: Path, _: Path) -> Iterator[str]:
        pixels = Picture.read(source, options).pixels
        if pixels.shape != reference.pixels.shape:
            raise ValueError(f"its shape {pixels.shape} is not the reference's, {reference.pixels.shape}")
        true, seen = (np.stack([image[index] for index in indices]) for image in (reference.pixels, pixels))
        similarities = [
            imnoise.metrics.ssim(a, b, data_range=span, channel_axis=reference.channel_axis)
            for a, b in zip(true, seen, strict=True)
        ]
        scores = {
            "mse": imnoise.metrics.mse(true, seen),
            "psnr": imnoise.metrics.psnr(true, seen, data_range=span),
            "snr": imnoise.metrics.snr(true, seen),
            "ssim": float(np.mean(similarities)),
        }
        if options.json:  # JSON has no infinity
            yield json.dumps({"file": str(source)} | {k: v if math.isfinite(v) else None for k, v in scores.items()})
        else:
            yield f"{source}: {_SCORES.format(**scores)}"

    return for_each({file: file for file in list_files(options.inputs)}, measure)


def compare(options: Namespace) -> int:
    for path in options.output:
        check_table_name(path)
        check_output(path, options.force, Inputs([options.clean]))
    picture = Picture.read(options.clean, options)
    (_, index), *others = picture.parts()
    if others:
        raise ValueError(
            f"{options.clean}: compare takes one image or volume, not a stack with the axes {picture.axes}"
        )
    table = imnoise.compare(
        picture.pixels[index],
        metric=options.metric,
        data_range=picture.metadata.max_value,
        rng=options.seed,
        channel_axis=picture.channel_axis,
        workers=options.workers,
    )
    print(table)
    for path in options.output:
        table.save(path, title=options.clean.name)
    return 0
