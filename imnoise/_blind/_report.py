"""What blind denoising says of itself."""

from dataclasses import dataclass

from .._core import Source
from ..identify import NoiseModel
from ._audit import Audit


@dataclass(frozen=True)
class DenoiseReport:
    """What :func:`denoise` found and did. It prints as two sentences, for each frame if there are several.

    Attributes
    ----------
    noise : imnoise.identify.NoiseModel
        The noise, as found or given, and complete. Pass it as ``noise`` to treat other frames alike. For a stack it
        is an array with a model for each frame.
    steps : tuple of str
        Empty if the image came back unchanged; ``noise`` then says why. For a stack, all that any frame needed.
    frames : tuple of (str, DenoiseReport)
        For a stack, a label such as ``"T=3 C=0"`` and the report for each frame.
    audit : imnoise.Audit or None
        What was measured of the result. None for a Dask array, whose chunks are checked as they are computed.
    stripes : tuple of str
        ``"rows"`` or ``"columns"``, if they form stripes. Those stay; see :func:`~imnoise.restoration.remove_stripes`.
    """

    noise: NoiseModel
    steps: tuple[str, ...]
    frames: tuple[tuple[str, "DenoiseReport"], ...] = ()
    audit: Audit | None = None
    stripes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.frames:
            return "\n".join(f"{label}: {report}" for label, report in self.frames)
        clauses = list(self.steps) or ["left the image unchanged"]
        if self.audit and self.steps:
            clauses.append(str(self.audit))
        if self.stripes:
            clauses.append(f"its {' and '.join(self.stripes)} show stripes, which remove_stripes can take out first")
        done = "; ".join(clauses)
        return f"{self.noise} {done[0].upper()}{done[1:]}."


def report_for(source: Source, frames: list[DenoiseReport]) -> DenoiseReport:
    if not source.layout.stacked:
        return frames[0]
    steps = tuple(dict.fromkeys(step for report in frames for step in report.steps))
    labelled = tuple(zip(map(source.layout.label, source.indices), frames, strict=True))
    audits = [report.audit for report in frames if report.audit]
    stripes = tuple(dict.fromkeys(name for report in frames for name in report.stripes))
    models = source.by_frame([report.noise for report in frames])
    return DenoiseReport(models, steps, labelled, Audit.worst(audits) if audits else None, stripes)
