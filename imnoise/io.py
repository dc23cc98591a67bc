"""Image files."""

import os

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ._core.arrays import Array, check_array

__all__ = ["imread", "imwrite"]


def imread(path: str | os.PathLike[str]) -> Array:
    """Read 8- or 16-bit grey, or 8-bit colour.

    Parameters
    ----------
    path : path-like

    Examples
    --------
    >>> import imnoise
    >>> imnoise.io.imwrite("phantom.png", imnoise.data.phantom())
    >>> imnoise.io.imread("phantom.png").shape
    (256, 256)
    """
    with Image.open(path) as file:
        return np.array(file.convert("RGB") if file.mode == "P" else file)


def imwrite(path: str | os.PathLike[str], image: ArrayLike) -> None:
    """Write 8- or 16-bit grey, or 8-bit colour.

    Parameters
    ----------
    path : path-like
    image : array_like

    Examples
    --------
    >>> import imnoise
    >>> imnoise.io.imwrite("phantom.png", imnoise.data.phantom())
    >>> imnoise.io.imread("phantom.png").shape
    (256, 256)
    """
    Image.fromarray(check_array("image", image)).save(path)
