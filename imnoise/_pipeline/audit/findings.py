"""The findings of the audit, which asks whether what was removed is noise and only noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Audit:
    """What :func:`denoise` measured of its own result. For several channels or frames, each figure is the worst.

    Attributes
    ----------
    mean_change : float
        The change of the image's mean, as a share of its mean magnitude. Undoing clipping, impulses, a Rician floor or
        a camera's darkening moves the mean on purpose.
    largest_change : float
        The largest change of any pixel, in deviations of the noise there. The filling of impulses is not counted.
    removed : float
        The root mean square of what was removed, in the same unit. It is a little under 1 if the model is right.
    structure : float
        The power that was removed where the scene is busy, over that where it is calm. Noise alone gives 1 or less.
    outliers : int
        The number of pixels that were too far from their surroundings to be noise, and were put back.
    warnings : tuple of str
        What was wrong, and the remedy. Each was also issued as an :class:`ImnoiseWarning`.
    """

    mean_change: float = 0
    largest_change: float = 0
    removed: float = 0
    structure: float = 0
    outliers: int = 0
    warnings: tuple[str, ...] = ()

    @classmethod
    def worst(cls, audits: Sequence[Self]) -> Self:
        """Combine audits into one with the worst of each figure, and one warning of each kind."""
        # A warning's first three words tell its kind.
        warning_by_kind = {tuple(text.split()[:3]): text for audit in audits for text in audit.warnings}
        return cls(
            max((audit.mean_change for audit in audits), key=abs, default=0),
            max((audit.largest_change for audit in audits), default=0),
            max((audit.removed for audit in audits), default=0),
            max((audit.structure for audit in audits), default=0),
            sum(audit.outliers for audit in audits),
            tuple(warning_by_kind.values()),
        )

    def __str__(self) -> str:
        text = f"the mean moved by {self.mean_change:+.2%}, no pixel by over {self.largest_change:.1f} sigma"
        if self.outliers:
            text += f", and {self.outliers} outlying {'pixels were' if self.outliers > 1 else 'pixel was'} kept"
        return text
