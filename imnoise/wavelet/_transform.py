"""The forward and inverse transforms."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, check_choice, check_flag, check_integer, resolve_workers
from ._coefficients import Coefficients
from .filterbank import MAX_LEVELS, Bank, Wavelet, band_names


def decompose(
    image: ArrayLike,
    wavelet: Wavelet = "haar",
    *,
    levels: int | None = None,
    shift_invariant: bool = False,
    boundary: Literal["periodic", "symmetric"] = "periodic",
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Coefficients:
    """Compute the wavelet transform of a signal, image or volume of any size.

    Parameters
    ----------
    image : array_like
        A 1-D, 2-D or 3-D array, with or without channels. No pixel can be left out, so fill any NaN first.
    wavelet : str or pywt.Wavelet
        Any discrete wavelet of PyWavelets. ``"haar"`` maps a pair to its sum and difference over root 2.
    levels : int, optional
        The number of levels, from 1 to 32. By default, it is the last at which the filter fits in the shortest axis.
    shift_invariant : bool
        Do not decimate: every band has the image's shape, as with ``pywt.swtn``. White noise keeps its
        deviation in each band. The boundary is then periodic.
    boundary : {"periodic", "symmetric"}
        ``"periodic"`` is PyWavelets' ``"periodization"``. With an orthogonal wavelet it keeps energy if
        ``2**levels`` divides every length; an odd length repeats its last sample. ``"symmetric"`` keeps
        opposite borders apart, and makes the bands slightly longer.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    Coefficients

    See Also
    --------
    reconstruct : The inverse.
    threshold : Shrinks the coefficients.

    Examples
    --------
    >>> from imnoise import data, wavelet
    >>> coefficients = wavelet.decompose(data.phantom(), "db2", levels=3)
    >>> coefficients[2, "vertical"].shape, coefficients.mosaic().shape
    ((64, 64), (256, 256))
    """
    checked = Image.check(image, channel_axis, ndims=(1, 2, 3))
    periodic = check_choice("boundary", boundary, ("periodic", "symmetric")) == "periodic"
    if check_flag("shift_invariant", shift_invariant) and not periodic:
        raise ValueError("boundary='symmetric' does not apply to shift_invariant=True; pad the image with numpy.pad")
    workers = resolve_workers(workers)
    bank = Bank.of(wavelet, checked.ndim, decimated=not shift_invariant, periodic=periodic, workers=workers)
    if levels is None:
        levels = bank.deepest_level(checked.shape)
    levels = check_integer("levels", levels, lowest=1, highest=MAX_LEVELS)
    approximation, details = bank.decompose(checked.pixels, levels)

    def with_user_axes(band: Array) -> Array:
        return checked.with_planes(band.reshape(len(band), *band.shape[-checked.ndim :])).array

    by_level = {}
    for level, bands in enumerate(details, 1):
        by_level[level] = {name: with_user_axes(band) for name, band in bands.items()}
    return Coefficients(
        with_user_axes(approximation),
        by_level,
        checked.array.shape,
        checked.channel_axis,
        wavelet,
        shift_invariant,
        boundary,
    )


def reconstruct(coefficients: Coefficients, *, workers: int | None = None) -> Array:
    """Invert the wavelet transform that :func:`decompose` computed.

    Parameters
    ----------
    coefficients : Coefficients
        The result of :func:`decompose`, which may have been edited.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Floats, of the image's shape.

    See Also
    --------
    decompose : Makes the coefficients.

    Examples
    --------
    >>> from imnoise import wavelet
    >>> coefficients = wavelet.decompose([1, 3, 10, 20], levels=1)
    >>> coefficients[1, "d"] = 0
    >>> wavelet.reconstruct(coefficients).round(6).tolist()
    [2.0, 2.0, 15.0, 15.0]
    """
    if not isinstance(coefficients, Coefficients):
        raise TypeError(f"coefficients must be what decompose returned, not a {type(coefficients).__name__}")
    axis = coefficients.channel_axis
    coarsest = Image.check(coefficients.approximation, axis, ndims=(1, 2, 3), name="coefficients.approximation")
    dtype = coarsest.working_dtype
    result = Image(np.empty(coefficients.shape, dtype), axis, dtype)
    bank = Bank.of(
        coefficients.wavelet,
        result.ndim,
        decimated=not coefficients.shift_invariant,
        periodic=coefficients.boundary == "periodic",
        workers=resolve_workers(workers),
    )

    def checked_band(name: str, values: Array, shape: tuple[int, ...]) -> Array:
        band = Image.check(values, axis, ndims=(result.ndim,), name=name)
        if band.array.shape != shape:
            raise ValueError(f"{name} has shape {band.array.shape}; keep the shape that decompose gave it, {shape}")
        return band.pixels.astype(dtype, copy=False)

    shape, details = coefficients.shape, []
    for level in range(1, coefficients.levels + 1):
        shape = tuple(n if i == axis else bank.band_length(n) for i, n in enumerate(shape))
        details.append(
            {
                name: checked_band(f"coefficients[{level}, {name!r}]", coefficients[level, name], shape)
                for name in band_names(result.ndim)[1:]
            }
        )
    bank.reconstruct(checked_band("coefficients.approximation", coarsest.array, shape), details, result.pixels)
    return result.array
