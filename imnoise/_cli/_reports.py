"""The commands that print their findings: identify, metrics and compare."""

import json
import math
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import imnoise

from .._core import Array, ImnoiseWarning, atomic_output, black_and_white, default_data_range, import_extra
from .._pipeline.comparison import check_table_name
from ._batch import for_each
from ._folders import list_files
from ._outputs import Inputs, check_output
from ._picture import Picture

_SCORES_FORMAT = "MSE {mse:.5g}, PSNR {psnr:.2f} dB, SNR {snr:.2f} dB, SSIM {ssim:.4f}"


def identify(options: Namespace) -> int:
    files = list_files(options.inputs, options.recursive, mentions=True)
    if options.plot:
        if len(files) > 1:
            raise ValueError(f"--plot draws one file, not {len(files)}")
        check_output(options.plot, options.force, Inputs(files))
        figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")

    def describe(source: Path, _: Path) -> Iterator[str]:
        picture = Picture.read(source, options, as_mosaic=True)
        arguments = {"image": picture.colours, **picture.keywords, "workers": options.workers}
        models = np.asarray(imnoise.identify.noise_type(method=options.method, **arguments)).ravel()
        if options.json:
            for label, model in zip(picture.frame_labels, models, strict=True):
                yield json.dumps({"file": str(source), "part": label, **model.to_dict()})
        else:
            yield from picture.lines(models)
        if options.plot:
            curves = [model.curve for model in models]
            if not all(curves):
                curves = list(np.asarray(imnoise.identify.noise_curve(**arguments)).flat)
            for curve in curves:
                curve.plot(figure.gca())
            figure.gca().set_title(source.name.encode(errors="replace").decode(), parse_math=False)
            with atomic_output(options.plot) as draft:
                figure.savefig(draft, format=options.plot.suffix.lower()[1:] or "png")

    return for_each({file: file for file in files}, describe, options.traceback)


def _range_of(reference: Array) -> float | None:
    """Return the metrics' default data range. For floats that have none, return the span of the values and 0."""
    if not reference.size:
        return None
    black, white = black_and_white(reference)
    return default_data_range(reference) or white - black


def _read_for_metrics(path: Path, options: Namespace) -> Picture:
    """Apply --series only to a file of several images, for a result that was made from one holds that alone."""
    if options.series is not None:
        with warnings.catch_warnings(action="ignore", category=ImnoiseWarning):
            first = Picture.read(path, Namespace(**vars(options) | {"series": None}))
        if len(first.metadata.extra.get("series", [()])[0]) < 2 and "R" not in (first.metadata.axes or ""):
            return first
    return Picture.read(path, options)


def metrics(options: Namespace) -> int:
    reference = _read_for_metrics(options.reference, options)
    truth, data_range = reference.colours, options.data_range
    if data_range is None:
        numbers = truth[~np.isnan(truth)] if truth.dtype.kind == "f" else truth
        data_range = reference.metadata.max_value or _range_of(numbers)

    def measure(source: Path, _: Path) -> Iterator[str]:
        picture = _read_for_metrics(source, options)
        if (pixels := picture.pixels).shape != reference.pixels.shape:
            raise ValueError(f"its shape {pixels.shape} is not the reference's, {reference.pixels.shape}")
        image = replace(reference, pixels=pixels).colours  # The reference says which samples are alpha.
        valid = reference.valid
        if picture.colours.shape == image.shape and picture.valid is not None:
            valid = picture.valid if valid is None else picture.valid & valid
        scores = {
            "mse": imnoise.metrics.mse(truth, image, mask=valid),
            "psnr": imnoise.metrics.psnr(truth, image, data_range=data_range, mask=valid),
            "snr": imnoise.metrics.snr(truth, image, mask=valid),
            "ssim": imnoise.metrics.ssim(truth, image, data_range=data_range, **reference.keywords | {"mask": valid}),
        }
        if options.json:  # JSON has no infinity.
            finite = {name: score if math.isfinite(score) else None for name, score in scores.items()}
            yield json.dumps({"file": str(source)} | finite)
        else:
            yield f"{source}: {_SCORES_FORMAT.format(**scores)}"

    return for_each(
        {file: file for file in list_files(options.inputs, options.recursive, mentions=True)},
        measure,
        options.traceback,
    )


def compare(options: Namespace) -> int:
    for path in options.output:
        check_table_name(path)
        check_output(path, options.force, Inputs([options.clean]))
    picture = Picture.read(options.clean, options)
    if len(picture.frame_labels) > 1:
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
