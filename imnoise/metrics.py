"""Measures of error. The reference comes first, and the arithmetic is in floats, so integers never wrap around."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ._core import (
    Array,
    ChannelAxis,
    FrameArrays,
    Image,
    Layout,
    Source,
    check_flag,
    check_mask,
    check_number,
    check_odd,
    check_values,
    default_data_range,
    find_valid,
    intersect_masks,
    is_automatic,
    masked_like,
    min_max,
    refuse_unused,
    unwrap_masked,
    unwrap_xarray,
    working_dtype,
    wrap_like_xarray,
    xarray_axes,
)

__all__ = ["bsnr", "isnr", "method_noise", "mse", "psnr", "snr", "ssim"]

_BLOCK_SIZE = 1 << 16  # values converted to float64 at a time

# SSIM's default window is scikit-image's. The rest are from Wang et al. (2004), for a data range of 1.
_SSIM_UNIFORM_SIZE = 7
_SSIM_GAUSSIAN_SIZE = 11
_SSIM_GAUSSIAN_SIGMA = 1.5
_SSIM_C1, _SSIM_C2 = 0.01**2, 0.03**2


def _check_arrays(
    mask: ArrayLike | None, axes: str | None, channel_axis: ChannelAxis, **arrays: ArrayLike
) -> tuple[list[Array], Array | None]:
    """Return the arrays, which must have one shape, and where all of them are valid (None for everywhere)."""
    first = next(iter(arrays.values()))
    checked = [check_values(name, unwrap_masked(value, first)) for name, value in arrays.items()]
    if len({array.shape for array in checked}) > 1:
        shapes = ", ".join(f"{name} has {array.shape}" for name, array in zip(arrays, checked, strict=True))
        raise ValueError(f"shapes differ: {shapes}; pass images of one shape")
    shape = checked[0].shape
    flags = None if mask is None else check_mask(unwrap_xarray(mask, first, spread=True))
    if flags is not None and axes is None and is_automatic(channel_axis):
        axes = xarray_axes(first)
        if axes is None and flags.shape == shape[:-1] != shape[1:]:
            channel_axis = -1  # The mask shows that the last axis holds channels, however many.
    layout = Layout.check(shape, axes, channel_axis, keep_order=True)
    user_mask = None if flags is None else layout.spread("mask", flags, per_sample=True)
    valid = user_mask
    for name, array in zip(arrays, checked, strict=True):
        if (valid_in_array := find_valid(name, array, user_mask)) is not None:
            valid = intersect_masks(valid, valid_in_array)
    if valid is not None and not valid.any():
        raise ValueError("no pixel is valid in all the images; check mask, which must be True where pixels are valid")
    return [np.ma.getdata(array) for array in checked], valid


def _valid_values(
    mask: ArrayLike | None, axes: str | None, channel_axis: ChannelAxis, **arrays: ArrayLike
) -> list[Array]:
    checked, valid = _check_arrays(mask, axes, channel_axis, **arrays)
    return checked if valid is None else [array[valid] for array in checked]


def _blocks(*arrays: ArrayLike) -> Iterator[tuple[Array, ...]]:
    """Yield matching flat float64 blocks of the arrays, in C order whatever their memory layout."""
    views = [np.atleast_1d(view) for view in np.broadcast_arrays(*arrays)]
    rows = max(1, _BLOCK_SIZE * len(views[0]) // views[0].size)
    for start in range(0, len(views[0]), rows):
        yield tuple(np.ascontiguousarray(view[start : start + rows], np.float64).ravel() for view in views)


def _mean_square(a: Array, b: Array | float) -> float:
    return math.fsum(np.square(x - y).sum() for x, y in _blocks(a, b)) / a.size


def _decibels(power: float, noise_power: float) -> float:
    if noise_power == 0:
        return math.inf
    return 10 * math.log10(power / noise_power) if power else -math.inf


def _resolve_range(reference: Array, data_range: float | None) -> float:
    if data_range is not None:
        return check_number("data_range", data_range, positive=True)
    if (span := default_data_range(reference)) is None:
        low, high = min_max(reference)
        raise ValueError(
            f"data_range is needed, for reference holds floats from {low:g} to {high:g}; "
            "pass the distance from black to white, such as data_range=255"
        )
    return span


def mse(
    reference: ArrayLike,
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the mean squared error.

    Parameters
    ----------
    reference, image : array_like
        Arrays of the same shape. Their dtypes may differ; neither is rescaled.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    float

    See Also
    --------
    psnr, snr : The same error as a ratio in decibels.

    Examples
    --------
    >>> from imnoise import metrics
    >>> metrics.mse([0, 10], [4, 8])
    10.0
    """
    return _mean_square(*_valid_values(mask, axes, channel_axis, reference=reference, image=image))


def psnr(
    reference: ArrayLike,
    image: ArrayLike,
    *,
    data_range: float | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the peak signal-to-noise ratio, ``10 log10(data_range**2 / mse)``.

    Parameters
    ----------
    reference, image : array_like
        Arrays of the same shape.
    data_range : float, optional
        The distance from black to white. By default it comes from the reference's dtype, as in
        scikit-image, where floats span 0 (or -1) to 1. Floats outside that span need it.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    float
        The ratio in dB, or inf if the images are equal.

    See Also
    --------
    ssim : A measure that is closer to perceived quality.
    isnr : The gain over the noisy image.

    Examples
    --------
    >>> from imnoise import metrics
    >>> round(metrics.psnr([0.0, 1.0], [0.1, 0.9]), 6)
    20.0
    """
    reference, image = _valid_values(mask, axes, channel_axis, reference=reference, image=image)
    return _decibels(_resolve_range(reference, data_range) ** 2, _mean_square(reference, image))


def snr(
    reference: ArrayLike,
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the signal-to-noise ratio, ``10 log10(mean(reference**2) / mse)``.

    Parameters
    ----------
    reference, image : array_like
        Arrays of the same shape.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    float
        The ratio in dB, or inf if the images are equal.

    See Also
    --------
    psnr : The error relative to the data range instead of the signal.

    Examples
    --------
    >>> from imnoise import metrics
    >>> metrics.snr([10, 10], [11, 9])
    20.0
    """
    reference, image = _valid_values(mask, axes, channel_axis, reference=reference, image=image)
    return _decibels(_mean_square(reference, 0.0), _mean_square(reference, image))


def isnr(
    reference: ArrayLike,
    degraded: ArrayLike,
    restored: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the improvement in signal-to-noise ratio that a restoration made.

    Parameters
    ----------
    reference, degraded, restored : array_like
        The true image, the observed one and the result, of one shape.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    float
        ``10 log10(mse(reference, degraded) / mse(reference, restored))``, in dB; 0 if the errors are equal.

    See Also
    --------
    psnr : The error of one image, relative to the data range.

    Examples
    --------
    >>> from imnoise import metrics
    >>> metrics.isnr([0, 0], [10, 10], [1, 1])
    20.0
    """
    reference, degraded, restored = _valid_values(
        mask, axes, channel_axis, reference=reference, degraded=degraded, restored=restored
    )
    before, after = _mean_square(reference, degraded), _mean_square(reference, restored)
    return 0.0 if before == after else _decibels(before, after)


def bsnr(
    blurred: ArrayLike,
    observed: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the blurred signal-to-noise ratio, ``10 log10(var(blurred) / noise variance)``.

    Parameters
    ----------
    blurred : array_like
        The blurred image without its noise.
    observed : array_like or float
        The same image with its noise, or the noise's standard deviation.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    float
        The ratio in dB, or inf if there is no noise.

    See Also
    --------
    isnr : The improvement that a deconvolution made.

    Examples
    --------
    >>> from imnoise import metrics
    >>> metrics.bsnr([0, 200], 1.0)
    40.0
    """
    if np.ndim(observed) == 0:
        (blurred,) = _valid_values(mask, axes, channel_axis, blurred=blurred)
        noise_power = check_number("observed", observed) ** 2
    else:
        blurred, observed = _valid_values(mask, axes, channel_axis, blurred=blurred, observed=observed)
        noise_power = _mean_square(blurred, observed)
    mean = math.fsum(block.sum() for (block,) in _blocks(blurred)) / blurred.size
    return _decibels(_mean_square(blurred, mean), noise_power)


def method_noise(
    noisy: ArrayLike,
    denoised: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Return what a denoiser removed, which should look like noise and show nothing of the scene.

    Parameters
    ----------
    noisy, denoised : array_like
        Arrays of the same shape.
    mask : array_like of bool, optional
        True at the pixels that count. A pixel that is NaN or masked in any image is left out.
    axes, channel_axis : optional
        The meaning of the axes, as in :ref:`contract`. It decides how a ``mask`` with fewer axes is broadcast.

    Returns
    -------
    ndarray
        ``noisy - denoised``, as floats. It is NaN at invalid pixels.

    See Also
    --------
    imnoise.DenoiseReport : Its HTML page shows this beside the result.

    Examples
    --------
    >>> import numpy as np
    >>> from imnoise import metrics
    >>> metrics.method_noise(np.uint8([3, 9]), np.uint8([5, 5])).tolist()
    [-2.0, 4.0]
    """
    (before, after), valid = _check_arrays(mask, axes, channel_axis, noisy=noisy, denoised=denoised)
    removed = np.full(before.shape, np.nan, np.promote_types(working_dtype(before.dtype), working_dtype(after.dtype)))
    np.subtract(before, after, out=removed, dtype=removed.dtype, where=True if valid is None else valid)
    return wrap_like_xarray(noisy, masked_like(noisy, removed))


def ssim(
    reference: ArrayLike,
    image: ArrayLike,
    *,
    data_range: float | None = None,
    window_size: int | None = None,
    gaussian: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Compute the mean structural similarity index, over all channels.

    The method is that of [1]_.

    Parameters
    ----------
    reference, image : array_like
        2-D or 3-D images of one shape.
    data_range : float, optional
        The distance from black to white, as in :func:`psnr`.
    window_size : int, optional
        The odd side of the uniform window: 7 by default, as in scikit-image. It shrinks to fit
        a small image.
    gaussian : bool
        Use the paper's window instead: a Gaussian of deviation 1.5, with population variances.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    float
        The index, which is 1 for equal images.

    See Also
    --------
    psnr : The plain squared error.

    References
    ----------
    .. [1] Z. Wang, A. Bovik, H. Sheikh and E. Simoncelli, "Image quality assessment: from error visibility to
           structural similarity", IEEE Transactions on Image Processing 13(4), 2004. :doi:`10.1109/TIP.2003.819861`

    Examples
    --------
    >>> import imnoise
    >>> scene = imnoise.data.phantom()
    >>> imnoise.metrics.ssim(scene, scene)
    1.0
    """
    source = Source.check(reference, mask, axes, channel_axis, name="reference")
    arrays, valid = _check_arrays(source.arrays.mask, None, "auto", reference=reference, image=image)
    span = _resolve_range(arrays[0] if valid is None else arrays[0][valid], data_range)
    if check_flag("gaussian", gaussian):
        refuse_unused("to gaussian=True, whose window is 11 wide", window_size=window_size)
        size = _SSIM_GAUSSIAN_SIZE
    elif window_size is None:
        size = _SSIM_UNIFORM_SIZE
    else:
        size = check_odd("window_size", window_size, lowest=3)
    windows = [_ssim_window(size, length, gaussian) for length in source.shape]
    references, images = (replace(source, arrays=FrameArrays(array, valid)).images() for array in arrays)
    sums: list[tuple[float, int]] = []
    for first, second in zip(references, images, strict=True):
        sums.extend(_similarity_sums(first, second, span, windows, gaussian))
    totals, counts = np.array(sums).T
    if not counts.any():
        raise ValueError(
            "mask leaves no pixel far enough from the border for a whole window; use a smaller window_size"
        )
    return math.fsum(totals) / float(counts.sum())


def _ssim_window(size: int, length: int, gaussian: bool) -> Array:
    """Return the weights along an axis of this ``length``, cut down to the largest odd size that fits."""
    radius = (min(size, length) - 1) // 2
    if gaussian:
        return np.exp(-(np.arange(-radius, radius + 1) ** 2) / (2 * _SSIM_GAUSSIAN_SIGMA**2))
    return np.ones(2 * radius + 1)


def _similarity_sums(
    first: Image, second: Image, span: float, windows: list[Array], gaussian: bool
) -> Iterator[tuple[float, int]]:
    """Yield, for each band of rows of each channel, the sum and the count of the windows with a valid centre."""
    count, reach = math.prod(map(len, windows)), len(windows[0]) - 1
    correction = 1.0 if gaussian or count == 1 else count / (count - 1)  # Bessel's correction
    rows = max(8 * len(windows[0]), _BLOCK_SIZE // math.prod(first.shape[1:]))
    for c, top in itertools.product(range(first.channels), range(0, first.shape[0] - reach, rows)):
        band = c, slice(top, top + rows + reach)
        similarity = _similarity_map(
            first.planes[band] / np.float64(span), second.planes[band] / np.float64(span), windows, correction
        )
        if first.valid is not None:
            centres = (
                slice(len(window) // 2, len(window) // 2 + n)
                for window, n in zip(windows, similarity.shape, strict=True)
            )
            similarity = similarity[first.valid[band][*centres]]
        yield float(similarity.sum()), similarity.size


def _similarity_map(a: Array, b: Array, windows: list[Array], correction: float) -> Array:
    from scipy.ndimage import correlate1d

    def local_mean(values: Array) -> Array:
        for axis, window in enumerate(windows):
            inner = slice(len(window) // 2, values.shape[axis] - len(window) // 2)
            values = correlate1d(values, window / window.sum(), axis)[(slice(None),) * axis + (inner,)]
        return values

    a, b = np.ascontiguousarray(a, np.float64), np.ascontiguousarray(b, np.float64)
    mean_a, mean_b = local_mean(a), local_mean(b)
    cross, squares = mean_a * mean_b, mean_a * mean_a + mean_b * mean_b
    covariance = correction * (local_mean(a * b) - cross)
    variances = correction * (local_mean(a * a + b * b) - squares)
    return (2 * cross + _SSIM_C1) * (2 * covariance + _SSIM_C2) / ((squares + _SSIM_C1) * (variances + _SSIM_C2))
