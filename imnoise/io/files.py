"""Read and write an image file in any of the supported formats."""

import contextlib
import gzip
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ImnoiseWarning,
    about_path,
    atomic_output,
    check_array,
    check_flag,
    check_integer,
    resolve_channel_axis,
)
from ._metadata import NIFTI_AXES, Metadata
from ._quiet import logged_errors
from ._series import Series, warn_of_other_series
from .formats import (
    SIGNATURE_LENGTH,
    WITH_SERIES,
    arrange_for_format,
    check_writable,
    extension_of,
    format_of_content,
    format_of_name,
    lost_metadata,
)

__all__ = ["MAX_PIXELS", "read_image", "resolve_metadata", "warn_of_other_series", "write_series"]

PathLike = str | os.PathLike[str]
MAX_PIXELS = 1 << 28  # the default limit on the size that a header may claim
_GZIP_LEVEL = 4


@overload
def imread(
    path: PathLike, *, return_metadata: Literal[True], series: int | str | None = ..., max_pixels: int = ...
) -> tuple[Array, Metadata]: ...
@overload
def imread(
    path: PathLike, *, return_metadata: Literal[False] = False, series: int | str | None = ..., max_pixels: int = ...
) -> Array: ...
def imread(
    path: PathLike, *, return_metadata: bool = False, series: int | str | None = None, max_pixels: int = MAX_PIXELS
) -> Array | tuple[Array, Metadata]:
    """Read an image with its values as stored. The format is recognised by the file's content, not its name.

    Parameters
    ----------
    path : str or path-like
        The file.
    return_metadata : bool
        Also return its :class:`Metadata`, whose ``axes`` say what a stack's axes are.
    series : int or str, optional
        Which of a file's several images to read, by its number from 0 or its name: a microscope's scene, an HDF5 data
        set, a FITS extension or an OpenEXR layer. By default the first is read, and a warning names the others.
    max_pixels : int
        A file whose header claims more pixels than this, over all slices, is refused before any memory is allocated.
        The default is 268 million.

    Returns
    -------
    image : ndarray
        The pixels, turned upright. A palette is replaced by its colours. Colour and alpha are on the last axis.
    metadata : Metadata
        It is returned only if ``return_metadata`` is true.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is empty, damaged, too large, or of a variant that is not supported.

    See Also
    --------
    imwrite : Write an image, with the metadata that was read.

    Examples
    --------
    >>> import imnoise
    >>> imnoise.io.imwrite("stack.tif", imnoise.data.phantom((3, 16, 16)))
    >>> imnoise.io.imread("stack.tif", return_metadata=True)[1].axes
    'ZYX'
    """
    check_flag("return_metadata", return_metadata)
    pixels, metadata, _ = read_image(path, max_pixels, series=series)
    if series is None:
        warn_of_other_series(metadata)
    return (pixels, metadata) if return_metadata else pixels


def read_image(
    path: PathLike, max_pixels: int, *, as_mosaic: bool = False, series: int | str | None = None
) -> tuple[Array, Metadata, Callable[[Array], Array] | None]:
    """Return a file's pixels and metadata. A fault in its content becomes a ValueError of one line.

    With ``as_mosaic``, a camera's raw file with a 2x2 pattern gives the sensor's counts as the pixels. The third value
    is then the function that develops such counts, and otherwise None.
    """
    max_pixels = check_integer("max_pixels", max_pixels, lowest=1)
    if not isinstance(series, str | None):
        series = check_integer("series", series)
    name = "image"
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise about_path(error, path) from None
    with file, logged_errors() as logged:
        try:
            stream: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            name = format_of_content(stream.read(SIGNATURE_LENGTH))
            if stream is not file and name not in ("fits", "nifti"):
                raise ValueError("only FITS and NIfTI are read through gzip; unpack it first")
            stream.seek(0)
            if name not in WITH_SERIES:
                Series.choose(["image"], series)
            arguments = (stream, max_pixels, series) if name in WITH_SERIES else (stream, max_pixels)
            image = None if name == "raw" else import_module(f"{__package__}._{name}").read(*arguments)
            if image is None:  # Many raw files are TIFFs, which only the TIFF reader finds out.
                name = "raw"
                stream.seek(0)
                pixels, metadata, develop = import_module(f"{__package__}._raw").read(stream, max_pixels, as_mosaic)
            else:
                (pixels, metadata), develop = image, None
            if logged:
                raise OSError(logged[0])
            return pixels, metadata, develop
        except (MemoryError, ImportError, ImnoiseWarning):
            raise
        except Exception as error:  # Decoders raise exceptions of all types on damaged data.
            cause = " ".join(str(error).split()) or type(error).__name__
            if type(error) is not ValueError:
                cause = f"damaged, truncated or unsupported {name.upper()} ({cause})"
            raise ValueError(f"{path}: {cause}") from error


def resolve_metadata(shape: tuple[int, ...], metadata: Metadata | None) -> Metadata:
    """Return metadata whose axes suit ``shape``. If it names none, they follow ``channel_axis="auto"``."""
    if not isinstance(metadata, Metadata | None):
        raise TypeError(f"metadata must be a Metadata, as imread returns, not {metadata!r}")
    metadata = metadata or Metadata()
    if metadata.axes is None:
        has_samples = resolve_channel_axis(shape, "auto") is not None
        spatial_ndim = len(shape) - 1 if has_samples else len(shape)
        axes = "ZYX"[-spatial_ndim:] if spatial_ndim <= 3 else "YX".rjust(spatial_ndim, "Q")
        if has_samples:
            axes += "S"
        return replace(metadata, axes=axes, has_alpha=has_samples and shape[-1] in (2, 4))
    if len(metadata.axes) != len(shape):
        raise ValueError(f"metadata.axes={metadata.axes!r} does not suit shape {shape}; give one letter per axis")
    return metadata


def _with_known_axes(path: Path, pixels: Array, metadata: Metadata | None) -> tuple[Array, Metadata]:
    """Name the axes and move any colour samples last. For NIfTI, unnamed axes are in that format's order, x first."""
    resolved, extension = resolve_metadata(pixels.shape, metadata), extension_of(path)
    if extension.startswith(".nii") and (metadata is None or metadata.axes is None):
        return pixels, replace(resolved, axes=NIFTI_AXES.ljust(pixels.ndim, "Q")[: pixels.ndim], has_alpha=False)
    axes = resolved.axes or ""
    if "S" in axes[:-1] and extension not in (".npy", ".h5", ".hdf5"):
        return np.moveaxis(pixels, axes.index("S"), -1), replace(resolved, axes=axes.replace("S", "", 1) + "S")
    return pixels, resolved


def imwrite(path: PathLike, image: ArrayLike, *, metadata: Metadata | None = None) -> None:
    """Write an image in the format that its extension names. The file appears whole or not at all.

    Values are never rescaled or narrowed: an image that the format cannot hold is a ``ValueError``.
    JPEG, HEIC and AVIF are lossy, at quality 95 without chroma subsampling. An existing file is replaced.

    Parameters
    ----------
    path : str or path-like
        The file.
    image : array_like
        A last axis of up to 4 is taken for colour and alpha, unless ``metadata.axes`` says otherwise. For NIfTI the
        axes are x, y, z and time, as :func:`imread` gives them.
    metadata : Metadata, optional
        The metadata to store with the image, usually as :func:`imread` returned it for another file.

    Warns
    -----
    ImnoiseWarning
        One warning names all of ``metadata`` that the format cannot hold, or that is no longer true.

    See Also
    --------
    imread : Read an image and the metadata to pass on.

    Examples
    --------
    >>> import imnoise
    >>> twelve_bits = imnoise.io.Metadata(max_value=4095)
    >>> imnoise.io.imwrite("counts.pgm", imnoise.data.phantom().astype("uint16"), metadata=twelve_bits)
    >>> int(imnoise.io.imread("counts.pgm").max())
    215
    """
    pixels, path = check_array("image", image, finite=False), Path(path)
    pixels, metadata = _with_known_axes(path, pixels, metadata)
    file_format = check_writable(path, pixels.shape, pixels.dtype, metadata)
    pixels, metadata = arrange_for_format(file_format, pixels, metadata)
    if path.stem.lower().endswith(".ome") and file_format.name == "tiff":
        metadata = replace(metadata, extra={"ome": {}, **metadata.extra})
    if metadata.max_value is not None and pixels.max() > metadata.max_value:
        raise ValueError(
            f"{path}: the image reaches {pixels.max()}, above metadata.max_value={metadata.max_value}; clip it"
        )
    writer = getattr(import_module(f"{__package__}._{file_format.name}"), file_format.writer)
    with _new_file(path) as file, _naming(path):
        is_gzipped = extension_of(path).endswith(".gz")
        with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, 0) if is_gzipped else contextlib.nullcontext(file) as stream:
            lost = writer(stream, np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("=")), metadata) or []
    _warn_of_losses(path, [*lost_metadata(file_format, metadata), *lost])


def write_series(path: Path, images: Iterable[tuple[Array, Metadata]]) -> None:
    """Write images that have OME's axes as the series of one OME-TIFF. Only one is held at a time."""
    tiff, lost = import_module(f"{__package__}._tiff"), []
    with _new_file(path) as file, tiff.series_writer(file) as add:
        for pixels, metadata in images:
            with _naming(path):
                lost += [*lost_metadata(format_of_name(path), metadata), *add(pixels, metadata)]
    _warn_of_losses(path, lost)


@contextlib.contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    with atomic_output(path) as draft, draft.open("w+b") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Make whatever a writer raises an error of one line that names the file."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except OSError as error:
        raise error if error.errno else OSError(f"{path}: could not be written whole ({error})") from None
    except Exception as error:  # Encoders raise exceptions of all types on what they cannot hold.
        raise ValueError(f"{path}: {' '.join(str(error).split()) or type(error).__name__}") from error


def _warn_of_losses(path: Path, lost: list[str]) -> None:
    if lost:
        warnings.warn(f"{path} does not keep {', '.join(dict.fromkeys(lost))}", ImnoiseWarning, stacklevel=3)
