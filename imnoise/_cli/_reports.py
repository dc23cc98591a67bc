"""The commands that print what they find."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import imnoise

from .._core import Array, atomic_output, black_and_white, default_data_range, import_extra
from .._pipeline import check_table_name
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
        picture = Picture.read(source, options, as_mosaic=True)
        common = {"image": picture.colours, **picture.keywords, "workers": options.workers}
        models = np.asarray(imnoise.identify.noise_type(method=options.method, **common)).ravel()
        if options.json:
            for part, model in zip(picture.parts, models, strict=True):
                yield json.dumps({"file": str(source), "part": part, **model.to_dict()})
        else:
            yield from picture.lines(models)
        if options.plot:
            curves = [model.curve for model in models]
            for curve in curves if all(curves) else np.asarray(imnoise.identify.noise_curve(**common)).flat:
                curve.plot(figure.gca())
            figure.gca().set_title(source.name, parse_math=False)
            with atomic_output(options.plot) as draft:
                figure.savefig(draft, format=options.plot.suffix.lower()[1:] or "png")

    return for_each({file: file for file in files}, describe, options.traceback)


def _range_of(reference: Array) -> float | None:
    """The functions' own default. For floats that they would ask about, the span from 0 to the extremes."""
    if not reference.size:
        return None
    black, white = black_and_white(reference)
    return default_data_range(reference) or white - black


def metrics(options: Namespace) -> int:
    reference = Picture.read(options.reference, options)
    true, span = reference.colours, options.data_range
    if span is None:
        span = reference.metadata.max_value or _range_of(true[~np.isnan(true)] if true.dtype.kind == "f" else true)

    def measure(source: Path, _: Path) -> Iterator[str]:
        picture = Picture.read(source, options)
        if (pixels := picture.pixels).shape != reference.pixels.shape:
            raise ValueError(f"its shape {pixels.shape} is not the reference's, {reference.pixels.shape}")
        seen = replace(reference, pixels=pixels).colours
        own = picture.valid if picture.colours.shape == seen.shape else None
        valid = reference.valid if own is None else own if reference.valid is None else own & reference.valid
        scores = {
            "mse": imnoise.metrics.mse(true, seen, mask=valid),
            "psnr": imnoise.metrics.psnr(true, seen, data_range=span, mask=valid),
            "snr": imnoise.metrics.snr(true, seen, mask=valid),
            "ssim": imnoise.metrics.ssim(true, seen, data_range=span, **reference.keywords | {"mask": valid}),
        }
        if options.json:  # JSON has no infinity
            yield json.dumps({"file": str(source)} | {k: v if math.isfinite(v) else None for k, v in scores.items()})
        else:
            yield f"{source}: {_SCORES.format(**scores)}"

    return for_each({file: file for file in list_files(options.inputs)}, measure, options.traceback)


def compare(options: Namespace) -> int:
    for path in options.output:
        check_table_name(path)
        check_output(path, options.force, Inputs([options.clean]))
    picture = Picture.read(options.clean, options)
    if len(picture.parts) > 1:
        raise ValueError(
            f"{options.clean}: compare takes one image or volume, not a stack with the axes {picture.metadata.axes}"
        )
    if picture.valid is not None and not picture.valid.all():
        raise ValueError(f"{options.clean}: compare takes no image with pixels that hold no data; crop them away")
    table = imnoise.compare(
        picture.colours.squeeze(picture.layout.stacked),
        metric=options.metric,
        data_range=picture.metadata.max_value,
        rng=options.seed,
        channel_axis=picture.layout.channel_axis,
        workers=options.workers,
    )
    print(table)
    for path in options.output:
        table.save(path, title=options.clean.name)
    return 0
