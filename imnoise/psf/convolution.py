"""The blur operator that all deconvolutions share, its adjoint, and the inner products of their solvers."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_array, check_choice, resolve_workers
from .._kernels import convolution

__all__ = ["Blur", "Boundary", "blur", "check_boundary", "dot", "dot_of_spectra", "psfs_by_frame"]


Boundary = Literal["open", "periodic"]

_MOST_DIRECT_TAPS = 200  # A PSF with more nonzero values goes through the FFT. The limit is half of this in float64.
_TAPS_PER_PASS = 10  # Reading and writing the scene once more takes as long as this many taps.


def check_psf(psf: ArrayLike, shape: tuple[int, ...], boundary: Boundary) -> Array:
    """Check a PSF for an image of this shape, and return it in float64, scaled to sum to 1."""
    weights = check_array("psf", psf).astype(np.float64)
    if weights.ndim != len(shape):
        raise ValueError(
            f"psf must be {len(shape)}-D like the image, or one such for each channel, not of shape {weights.shape}; "
            "name any channels and frames with channel_axis or axes"
        )
    is_thin_stack = len(shape) == 3 and check_boundary(boundary) == "open"  # Light may come from beyond its ends.
    if np.count_nonzero(np.greater(weights.shape, shape)) > is_thin_stack:
        raise ValueError(f"psf of shape {weights.shape} is larger than the image, {shape}; crop it about its centre")
    if weights.sum() <= 1e-9 * np.abs(weights).sum():
        raise ValueError(f"psf sums to {weights.sum():g}, so it passes no light; pass one with a positive sum")
    return weights / weights.sum()


def psfs_by_frame(psf: ArrayLike, source: Source, boundary: Boundary) -> tuple[Source, list[Array]]:
    """Return the source and each frame's checked PSF. If each channel has a PSF, each becomes a frame of its own."""
    layout, letters = source.layout, source.layout.letters or ""
    axis = letters.index("C") if layout.channel is None and "C" in letters else layout.channel
    parts: Any = psf if isinstance(psf, list | tuple) and set(map(np.ndim, psf)) == {source.ndim} else None
    if axis is None or (parts is None and np.ndim(psf) != source.ndim + 1):
        return source, [check_psf(psf, source.shape, boundary)] * len(source.indices)
    count = layout.shape[axis]
    if parts is None:  # The channels lie where the image has them, or else first.
        place = sorted((*layout.space, axis)).index(axis)
        parts = np.moveaxis(np.asarray(psf), place if np.shape(psf)[place] == count else 0, 0)
    if len(parts) != count:
        raise ValueError(f"psf must be {source.ndim}-D, or have one such for each of the {count} channels")
    source, psfs = source.with_separate_channels(), [check_psf(part, source.shape, boundary) for part in parts]
    return source, [psfs[index[source.layout.stacked.index(axis)]] for index in source.indices]


def check_boundary(boundary: Boundary) -> Boundary:
    check_choice("boundary", boundary, get_args(Boundary))
    return boundary


class Blur:
    """The linear operator that maps a scene to the observed frame. Both are (channel, *space) arrays.

    With open borders the scene is larger than the frame by the PSF's reach, and a little more to suit the FFT,
    so light that wraps around never reaches the frame.
    """

    def __init__(self, psf: ArrayLike, image: Image, boundary: Boundary, workers: int | None) -> None:
        from scipy import fft

        self.fft, self.workers, self.dtype = fft, resolve_workers(workers), image.working_dtype
        self.psf = check_psf(psf, image.shape, boundary)
        self.periodic = check_boundary(boundary) == "periodic"
        if self.periodic:
            self.shape, starts = image.shape, [0] * image.ndim
        else:
            lengths, starts = [], []
            for axis, (length, side) in enumerate(zip(image.shape, self.psf.shape, strict=True)):
                needed = length + side - 1
                lengths.append(fft.next_fast_len(needed, real=axis == image.ndim - 1))
                starts.append((side - 1) // 2 + (lengths[-1] - needed) // 2)
            self.shape = tuple(lengths)
        self.frame = (slice(None), *(slice(start, start + n) for start, n in zip(starts, image.shape, strict=True)))
        self.axes = tuple(range(1, image.ndim + 1))

    @cached_property
    def passes(self) -> list[tuple[Array, Array]]:
        """The shifts and weights of each pass of direct sums. There are none if the FFT is quicker."""
        factors = [
            self.psf.sum(tuple({*range(self.psf.ndim)} - {axis}), keepdims=True) for axis in range(self.psf.ndim)
        ]
        is_separable = np.abs(math.prod(factors) - self.psf).sum() < 4 * np.finfo(self.dtype).eps
        if not is_separable or sum(factor.size + _TAPS_PER_PASS for factor in factors) >= self.psf.size:
            factors = [self.psf]
        taps, area = sum(map(np.count_nonzero, factors)), max(factor.size for factor in factors)
        if taps * np.dtype(self.dtype).itemsize > 4 * _MOST_DIRECT_TAPS or area > 16 * _MOST_DIRECT_TAPS:
            return []
        return [_taps_of(factor.reshape(*[1] * (3 - factor.ndim), *factor.shape)) for factor in factors]

    @cached_property
    def transfer(self) -> Array:
        centred, (shifts, weights) = np.zeros((1, *self.shape)), _taps_of(self.psf)
        centred[0, *shifts.T] = weights
        return self.to_spectrum(centred).astype(np.result_type(self.dtype, 1j))

    @cached_property
    def power(self) -> Array:
        return np.abs(self.transfer) ** 2

    def to_spectrum(self, scene: Array) -> Array:
        return self.fft.rfftn(scene, axes=self.axes, workers=self.workers)

    def from_spectrum(self, spectrum: Array) -> Array:
        """Return the scene that has this spectrum, which is overwritten."""
        # In two steps SciPy works in place; in one it would copy the whole spectrum.
        spectrum = self.fft.ifftn(spectrum, axes=self.axes[:-1], overwrite_x=True, workers=self.workers)
        return self.fft.irfft(spectrum, self.shape[-1], workers=self.workers)

    def filter(self, scene: Array, response: Array) -> Array:
        spectrum = self.to_spectrum(scene)
        spectrum *= response
        return self.from_spectrum(spectrum)

    def convolve(self, scene: Array, *, adjoint: bool = False) -> Array:
        """Convolve a whole scene periodically with the PSF, or for the adjoint, with its mirror image."""
        if not self.passes:
            return self.filter(scene, self.transfer.conj() if adjoint else self.transfer)
        for shifts, weights in self.passes:
            source = Image.of_planes(scene)
            result = source.empty_like()
            convolution.convolve(source.pixels, result.pixels, -shifts if adjoint else shifts, weights, self.workers)
            scene = result.array
        return scene

    def forward(self, scene: Array) -> Array:
        return self.convolve(scene)[self.frame]

    def adjoint(self, observed: Array) -> Array:
        return self.convolve(self.embed(observed), adjoint=True)

    def embed(self, observed: Array) -> Array:
        """Return a scene that is zero outside the frame. It may be ``observed`` itself."""
        if self.periodic:
            return observed
        scene = np.zeros((len(observed), *self.shape), observed.dtype)
        scene[self.frame] = observed
        return scene

    def extend(self, observed: Array) -> Array:
        """Return a scene that mirrors the frame beyond its borders."""
        margins = [(cut.start, length - cut.stop) for cut, length in zip(self.frame[1:], self.shape, strict=True)]
        return np.pad(observed.astype(self.dtype, order="C", copy=False), [(0, 0), *margins], "symmetric")


def _taps_of(psf: Array) -> tuple[Array, Array]:
    """Return the offset from the centre of each value that is not 0, and those values."""
    return np.ascontiguousarray(np.argwhere(psf) - np.array(psf.shape) // 2, np.int64), psf[psf != 0]


def dot(a: Array, b: Array) -> Array:
    """Return the inner product of each channel, shaped to broadcast. Unlike BLAS's, it does not depend on threads."""
    rows = np.einsum("...i,...i->...", a, b)
    return rows.reshape(len(a), -1).sum(axis=1, dtype=np.float64).reshape(-1, *[1] * (a.ndim - 1))


def dot_of_spectra(a: Array, b: Array, shape: Sequence[int]) -> Array:
    """Return the inner product of two scenes of this shape from their real FFTs, by Parseval's theorem."""
    a, b = a.view(a.real.dtype), b.view(b.real.dtype)
    # Each column also stands for its conjugate, except that of frequency 0 and, for an even width, Nyquist's.
    single = [0, 1] if shape[-1] % 2 else [0, 1, -2, -1]
    return (2 * dot(a, b) - dot(a[..., single], b[..., single])) / math.prod(shape)


def blur(
    image: ArrayLike,
    psf: ArrayLike,
    *,
    boundary: Boundary = "open",
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Convolve an image with a point spread function.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    psf : array_like
        One axis per spatial axis; or a PSF for each channel, as a list or along one more axis. It is scaled to sum to
        1. Its centre is at ``shape // 2``, for even sides too, as in ``scipy.ndimage.convolve``. With an open boundary
        it may be deeper than a thin stack, but no other side may exceed the image's.
    boundary : {"open", "periodic"}
        With ``"open"`` light comes in from outside the frame, where the scene is taken to be mirrored.
        ``"periodic"`` is the textbook model, in which opposite borders meet.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        The blurred image, of the same shape and dtype.

    See Also
    --------
    imnoise.restoration.deblur : Undoes it.
    imnoise.filters.convolve : For a kernel that is not scaled.

    Notes
    -----
    A separable PSF, such as a box or a Gaussian, is applied along each axis in turn. One that needs over 200 taps (100
    in float64) goes through the FFT. That takes up to 8 copies of the image, and its rounding errors are relative to
    the brightest pixel.

    Examples
    --------
    >>> import imnoise
    >>> imnoise.blur([[0, 0, 90, 0, 0]], [[1, 1, 1]]).tolist()
    [[0, 30, 30, 30, 0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    source, psfs = psfs_by_frame(psf, source, boundary)
    remaining = iter(psfs)

    def run(frame: Image) -> Image:
        operator = Blur(next(remaining), frame, boundary, source.workers)
        return frame.with_planes(operator.forward(operator.extend(frame.planes)))

    return source.filter(run)
