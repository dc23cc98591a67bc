"""Read the value of ``--psf``."""

from collections.abc import Callable
from pathlib import Path

import imnoise

from .._core import Array, resolve_channel_axis
from ._table import TABLE_SUFFIXES, read_table


def parse_psf(text: str) -> Callable[[int], Array]:
    """Return a function that gives the PSF for a number of dimensions. The text names a shape or a file."""
    name, colon, numbers = text.partition(":")
    if Path(text).suffix.lower() in TABLE_SUFFIXES:
        table = read_table(Path(text))
        return lambda ndim: table
    if Path(text).exists() or not colon:
        image, metadata = imnoise.io.imread(text, return_metadata=True)
        may_be_colour = metadata.axes is None or metadata.axes.endswith("S")
        if may_be_colour and resolve_channel_axis(image.shape, "auto") is not None and image.dtype.kind != "f":
            image = image[..., : 3 if image.shape[2] >= 3 else 1].mean(axis=2)
        return lambda ndim: image
    try:
        values = [float(number) for number in numbers.split(",")]
    except ValueError:
        values = []
    match name, values:
        case "box", [size] if size.is_integer():
            return lambda ndim: imnoise.psf.uniform(int(size), ndim=ndim)
        case "gaussian", [_, *_]:
            return lambda ndim: imnoise.psf.gaussian(values, ndim=ndim)
        case "disk", [radius]:
            return lambda ndim: imnoise.psf.disk(radius)
        case "motion", [_] | [_, _]:
            return lambda ndim: imnoise.psf.motion(*values)
    raise ValueError(f"--psf must be box:9, gaussian:2, disk:3, motion:15,30 or an existing file, not {text!r}")
