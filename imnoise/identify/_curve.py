"""The noise's deviation against the mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._core import ChannelAxis, Image, Source, import_extra
from .._measure import Estimate, find_mosaic, mask_padding
from ._noise_sample import NoiseSample

Points = tuple[float, ...]


@dataclass(frozen=True)
class NoiseCurve:
    """The noise's standard deviation at each level of brightness.

    Attributes
    ----------
    mean, sigma : tuple
        The points, in the image's units. With channels, one tuple of points for each.
    """

    mean: Points | tuple[Points, ...]
    sigma: Points | tuple[Points, ...]

    def by_channel(self) -> list[tuple[Any, Any]]:
        """A ``(mean, sigma)`` pair for each channel; one for grey."""
        if self.mean and isinstance(self.mean[0], tuple):
            return list(zip(self.mean, self.sigma, strict=True))
        return [(self.mean, self.sigma)]

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve on Matplotlib axes, new ones by default, and return those."""
        if ax is None:
            ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        channels = self.by_channel()
        for index, (mean, sigma) in enumerate(channels):
            color = ("tab:red", "tab:green", "tab:blue")[index] if len(channels) == 3 else None
            ax.plot(mean, sigma, "o-", color=color, label=f"channel {index}")
        ax.set(
            xlabel="mean", ylabel="standard deviation", ylim=(0, 1.1 * max(max(s, default=0) for _, s in channels) or 1)
        )
        if len(channels) > 1:
            ax.legend()
        return ax


def curve_of(estimates: Sequence[Estimate | None], has_channels: bool) -> NoiseCurve:
    mean, sigma = (
        tuple(tuple(getattr(own, name).tolist()) if own else () for own in estimates)
        for name in ("levels", "deviations")
    )
    return NoiseCurve(mean, sigma) if has_channels else NoiseCurve(mean[0], sigma[0])


def noise_curve(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> NoiseCurve:
    """Estimate the noise's deviation at up to 14 levels of brightness.

    It is level for additive noise, a square root for Poisson noise, and a line through 0 for multiplicative noise.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A large one is sampled.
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
    NoiseCurve
        With no points if the image is too small or flat. A stack gives an array with a curve for each frame.

    See Also
    --------
    noise_type : Also fits a law to this curve.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.dead_leaves(), "multiplicative", sigma=0.1, rng=0)
    >>> curve = imnoise.identify.noise_curve(noisy)
    >>> round(curve.sigma[8] / curve.mean[8], 1)
    0.1
    """
    source = Source.check(image, mask, axes, channel_axis, workers, prepare=mask_padding)

    def measure(frame: Image) -> NoiseCurve:
        return curve_of(
            NoiseSample(frame, source.workers, find_mosaic(frame)).estimates, frame.channel_axis is not None
        )

    return source.measure(measure)
