"""The measured deviation of noise as a function of brightness."""

from dataclasses import dataclass
from typing import Any

from ..._core import import_extra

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
        """Return a ``(mean, sigma)`` pair for each channel, or a single pair for grey."""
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
        highest = max(max(sigma, default=0) for _, sigma in channels)
        ax.set(xlabel="mean", ylabel="standard deviation", ylim=(0, 1.1 * highest or 1))
        if len(channels) > 1:
            ax.legend()
        return ax
