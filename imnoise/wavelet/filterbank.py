"""A filter bank, applied to (channel, z, y, x) arrays one level at a time, and the rules that shrink its bands."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from .._core import Array, check_choice, check_number, refuse_unused, working_dtype
from .._kernels import filterbank, shrinkage

__all__ = ["Bank", "shrink"]


Wavelet = Any  # a name, or a pywt.Wavelet
Bands = dict[str, Array]
Rule = Literal["hard", "soft", "rescaled_soft", "garrote"]

MAX_LEVELS = 32
_MIN_RELATIVE_SIGMA = 1e-12  # A map's values are kept above this fraction of its peak, so float32 holds their squares.
_MAX_HIGH_PASS_SUM = 1e-6  # A high-pass filter with a smaller sum is taken to be exact.
_MAX_GAIN_LEVELS = 10  # The noise gain no longer changes at deeper levels.
_IDENTITY_AXIS = (np.ones((1, 1)), 1, 1, 0)  # the (taps, stride, dilation, shift) that leave an axis as it is


def band_names(ndim: int) -> list[str]:
    """Return the names of one level's bands, the approximation first. Each axis has "a" (low-pass) or "d" (detail)."""
    return ["".join(letters) for letters in itertools.product("ad", repeat=ndim)]


@dataclass(frozen=True, eq=False)
class Bank:
    """A wavelet's analysis and synthesis filters, with the settings of the transform that applies them."""

    analysis: Array  # the low-pass taps in row 0, and the high-pass taps in row 1
    synthesis: Array
    ndim: int
    decimated: bool
    periodic: bool
    workers: int

    @classmethod
    def of(cls, wavelet: Wavelet, ndim: int, *, decimated: bool, periodic: bool, workers: int) -> Self:
        import pywt

        if isinstance(wavelet, str) and wavelet in pywt.wavelist(kind="discrete"):
            wavelet = pywt.Wavelet(wavelet)
        if not isinstance(wavelet, pywt.Wavelet):
            raise ValueError(
                f"wavelet must be a pywt.Wavelet or a name such as 'haar', 'db4', 'sym8' or 'coif2', not {wavelet!r}; "
                "pywt.wavelist(kind='discrete') has them all"
            )
        taps = np.array(wavelet.filter_bank, np.float64)
        return cls(taps[:2], taps[2:] if decimated else taps[2:] / 2, ndim, decimated, periodic, workers)

    def without_dc_leakage(self) -> Self:
        """Return a bank whose high-pass filter gives 0 for a constant image.

        Meyer's filters are only approximate, and would turn a thousandth of an offset into detail.
        """
        if abs(self.analysis[1].sum()) < _MAX_HIGH_PASS_SUM:
            return self
        signs = np.array([(-1.0) ** np.arange(self.length), np.ones(self.length)])
        analysis, synthesis = (
            taps - signs * np.mean(taps * signs, axis=1, keepdims=True) for taps in (self.analysis, self.synthesis)
        )
        return replace(self, analysis=analysis, synthesis=synthesis)

    @property
    def length(self) -> int:
        return self.analysis.shape[1]

    def deepest_level(self, shape: tuple[int, ...]) -> int:
        """Return the last level at which the filter still fits in the shortest axis, or 1 if it never does."""
        return max(int(math.log2(min(shape) / (self.length - 1))), 1)

    def band_length(self, length: int) -> int:
        if not self.decimated:
            return length
        return (length + 1) // 2 if self.periodic else (length + self.length - 1) // 2

    def noise_gain(self, level: int, name: str) -> float:
        """Return the deviation that white noise of deviation 1 has in a band. It is 1 for an orthonormal wavelet."""
        response = np.ones(1)
        for depth in range(min(level, _MAX_GAIN_LEVELS)):
            responses = np.zeros((2, len(response) + 2**depth * (self.length - 1)))
            for k in range(self.length):
                start = k * 2**depth
                responses[:, start : start + len(response)] += self.analysis[:, k, None] * response
            response = responses[0]
        return math.prod(math.sqrt(np.sum(responses["ad".index(letter)] ** 2)) for letter in name)

    def _axis_filter(self, level: int, length: int, *, inverse: bool) -> tuple[Array, int, int, int]:
        """Return the (taps, stride, dilation, shift) with which the kernel filters an axis of this length."""
        # These shifts make the coefficients equal to PyWavelets'.
        taps, shift = self.analysis, self.length // 2 if self.periodic else 1
        if inverse:
            taps, shift = self.synthesis, self.length - 1 - shift
        if self.decimated:
            return taps, 2, 1, shift
        dilation = (2 ** (level - 1) - 1) % length + 1  # The axis is periodic, so the dilation wraps around.
        return taps, 1, dilation, shift * dilation

    def _plane_filters(self, level: int, shape: tuple[int, ...], *, inverse: bool) -> tuple[Any, Any]:
        along_y, along_x = (self._axis_filter(level, length, inverse=inverse) for length in shape[2:])
        return along_y if self.ndim > 1 else _IDENTITY_AXIS, along_x

    def split(self, image: Array, level: int) -> Bands:
        """Return the bands of one level of the forward transform."""
        channels, depth, height, width = image.shape
        dtype, slabs = working_dtype(image.dtype), [image]
        if self.ndim == 3:  # The kernel filters y and x only, so z takes the place of y for a first pass.
            along_z = self._axis_filter(level, depth, inverse=False)
            depth = self.band_length(depth)
            slabs = list(np.empty((2, channels, depth, height, width), dtype))
            swapped = [slab.swapaxes(1, 2) for slab in slabs]
            filterbank.analyse(image.swapaxes(1, 2), swapped, along_z, _IDENTITY_AXIS, self.periodic, self.workers)
        shape = (channels, depth, self.band_length(height) if self.ndim > 1 else 1, self.band_length(width))
        bands = [np.empty(shape, dtype) for _ in range(2**self.ndim)]
        along_y, along_x = self._plane_filters(level, image.shape, inverse=False)
        for index, slab in enumerate(slabs):
            filterbank.analyse(slab, bands[4 * index : 4 * index + 4], along_y, along_x, self.periodic, self.workers)
        return dict(zip(band_names(self.ndim), bands, strict=True))

    def merge(self, bands: Bands, level: int, target: Array) -> Array:
        """Invert one level of the transform into ``target``, and return that."""
        ordered = [bands[name] for name in band_names(self.ndim)]
        slabs = [target]
        if self.ndim == 3:
            slabs = list(np.empty((2, *ordered[0].shape[:2], *target.shape[2:]), ordered[0].dtype))
        along_y, along_x = self._plane_filters(level, target.shape, inverse=True)
        for index, slab in enumerate(slabs):
            filterbank.synthesise(ordered[4 * index : 4 * index + 4], slab, along_y, along_x, self.workers)
        if self.ndim == 3:
            along_z = self._axis_filter(level, target.shape[1], inverse=True)
            swapped = [slab.swapaxes(1, 2) for slab in slabs]
            filterbank.synthesise(swapped, target.swapaxes(1, 2), along_z, _IDENTITY_AXIS, self.workers)
        return target

    def noise_deviations(self, sigma_map: Array, levels: int) -> list[Bands]:
        """Return, for each level, the factor on each detail's noise under a (1, z, y, x) map of sigma.

        The variances are averaged with the squares of the filters as weights.
        """
        squares = self.analysis**2
        averaging = replace(self, analysis=squares / squares.sum(axis=1, keepdims=True))
        peak = float(sigma_map.max()) or 1
        details = averaging.decompose(np.maximum(sigma_map / peak, _MIN_RELATIVE_SIGMA) ** 2, levels)[1]
        return [{name: peak * np.sqrt(band) for name, band in bands.items()} for bands in details]

    def decompose(self, image: Array, levels: int) -> tuple[Array, list[Bands]]:
        """Return the approximation, and the details of each level from the finest on."""
        details = []
        for level in range(1, levels + 1):
            details.append(self.split(image, level))
            image = details[-1].pop("a" * self.ndim)
        return image, details

    def reconstruct(self, approximation: Array, details: list[Bands], target: Array) -> Array:
        for level in range(len(details), 0, -1):
            finer = target if level == 1 else np.empty(details[level - 2]["d" * self.ndim].shape, approximation.dtype)
            approximation = self.merge({"a" * self.ndim: approximation, **details[level - 1]}, level, finer)
        return target


def check_rule(rule: Rule, data_range: float | None) -> float | None:
    """Check ``rule`` and ``data_range``, and return ``data_range`` as a float or None."""
    if check_choice("rule", rule, get_args(Rule)) != "rescaled_soft":
        refuse_unused(f"to rule={rule!r}", data_range=data_range)
    return None if data_range is None else check_number("data_range", data_range, positive=True)


def shrink(band: Array, value: float, rule: Rule, data_range: float | None, workers: int) -> None:
    """Apply a rule to a (channel, z, y, x) float array, in place."""
    gain = 1.0
    if rule == "rescaled_soft":
        if data_range is None:
            raise ValueError("rule='rescaled_soft' needs data_range, the image's range; pass 255 for 8-bit images")
        if value >= data_range:
            raise ValueError(f"rule='rescaled_soft' needs a threshold below data_range={data_range:g}, not {value:g}")
        rule, gain = "soft", data_range / (data_range - value)
    shrinkage.threshold(band, band, rule, value, gain, workers)
