"""The report that blind denoising gives of its work."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import __version__
from ..._core import Array, Layout, Source, write_text
from ..._noise.model import NoiseModel
from ..audit import Audit
from . import page as _page
from .charts import noise_charts
from .pictures import Pictures, frame_at

_NOT_SETTINGS = "progress", "return_report", "workers"
_LONGEST_SETTING = 60  # characters


@dataclass(frozen=True)
class DenoiseReport:
    """What :func:`denoise` found and did. It prints as two sentences, for each frame if there are several.

    In a notebook it shows itself, with the middle of the picture before and after. :meth:`save` writes that as a page.
    For this it holds up to 384 x 384 pixels of up to three slices, which a pickle or a copy of it leaves out.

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
        ``"rows"`` or ``"columns"``, if they form stripes. Those stay, unless you pass ``stripes=True``.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.dead_leaves(), sigma=20, rng=0)
    >>> denoised, report = imnoise.denoise(noisy, return_report=True)
    >>> "What was removed" in report.to_html(noisy, denoised)
    True
    """

    noise: NoiseModel
    steps: tuple[str, ...]
    frames: tuple[tuple[str, "DenoiseReport"], ...] = ()
    audit: Audit | None = None
    stripes: tuple[str, ...] = ()
    _layout: Layout | None = field(default=None, repr=False, compare=False)
    _preview: list[Pictures] | None = field(default=None, repr=False, compare=False)
    _call: str = field(default="", repr=False, compare=False)  # the version, the function and its settings

    def __str__(self) -> str:
        if self.frames:
            return "\n".join(f"{label}: {report}" for label, report in self.frames)
        clauses = list(self.steps) or ["left the image unchanged"]
        if self.audit and self.steps:
            clauses.append(str(self.audit))
        if self.stripes:
            clauses.append(
                f"its {' and '.join(self.stripes)} show stripes, which stripes=True or remove_stripes can take out"
            )
        done = "; ".join(clauses)
        return f"{self.noise} {done[0].upper()}{done[1:]}."

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the preview, for whoever stores or sends a report does not expect it to hold their picture."""
        return self.__dict__ | {"_preview": None}

    def _repr_html_(self) -> str:
        return self._fragment(self._preview)

    def to_html(
        self, image: ArrayLike | None = None, denoised: ArrayLike | None = None, *, title: str = "Denoising report"
    ) -> str:
        """Return a self-contained web page with before and after, what was removed, the noise and the audit.

        Parameters
        ----------
        image, denoised : array_like, optional
            What :func:`denoise` was given and returned, to show at full size. Without them the page shows the middle.
            Of a stack or a volume it shows three slices.
        title : str
            The heading, as plain text.
        """
        if image is None and denoised is None:
            return _page.page(title, self._fragment(self._preview))
        if image is None or denoised is None:
            raise ValueError("image and denoised go together; pass both, or neither")
        layout = self._layout or Layout.check(np.shape(image), None, "auto", keep_order=False)
        layout.require_dimensions("image", (2, 3))
        return _page.page(title, self._fragment(Pictures.whole(layout, image, denoised)))

    def save(
        self,
        path: str | os.PathLike[str],
        image: ArrayLike | None = None,
        denoised: ArrayLike | None = None,
        *,
        title: str = "Denoising report",
    ) -> None:
        """Write :meth:`to_html` to an .html file."""
        write_text(check_page_name(Path(path)), self.to_html(image, denoised, title=title))

    def _methods(self, report: "DenoiseReport", label: str) -> str:
        if not self._call:
            return ""
        part = f" in the frame {label}" if label else ""
        noise, steps = str(report.noise).rstrip("."), "; ".join(self.steps) or "left the image unchanged"
        return f"The image was denoised with {self._call}. The noise model{part} was: {noise}. The program {steps}."

    def _fragment(self, pictures: list[Pictures] | None) -> str:
        layout = pictures[0].layout if pictures else self._layout
        label = layout.label(frame_at(0.5, layout)) if layout else ""
        report = dict(self.frames).get(label, self.frames[0][1]) if self.frames else self
        model, levels = report.noise, pictures[len(pictures) // 2].scales()[:2] if pictures else (0, 255)
        channels = layout.channels if layout else max(map(np.size, (model.sigma, model.gain, model.offset)))
        return _page.fragment(
            [
                _page.summary(f"{label}: {report}" if label else str(report), self.audit),
                _page.frame_table(self.frames),
                _page.comparison(pictures) if pictures else "",
                _page.row("The noise", noise_charts(model, channels, levels)),
                _page.audit_table(self.audit) if self.steps or not self.audit else "",
                _page.methods(self._methods(report, label)),
            ]
        )


def check_page_name(path: Path) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{path}: a report is a web page; end its name in .html")
    return path


def call_as_text(function: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
    """Describe a call by the version and the arguments that are not the defaults and bear on the result."""
    settings = []
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        value = arguments[name]
        is_plain = isinstance(value, str | int | float | tuple | list) and len(repr(value)) < _LONGEST_SETTING
        if name not in _NOT_SETTINGS and not (value is parameter.default or (is_plain and value == parameter.default)):
            settings.append(f"{name}={value!r}" if is_plain else f"a given {name}")
    given = f"with {', '.join(settings)}" if settings else "with its defaults"
    return f"imnoise {__version__} (function {function.__name__}, {given})"


def report_for(source: Source, frames: list[DenoiseReport], result: Array, call: str) -> DenoiseReport:
    """Combine the reports of the frames into one, with a preview of the result and the text of the ``call``."""
    preview = None if source.is_dask else Pictures.previews(source.layout, source.arrays.values, result)
    report = _of_stack(source, frames) if source.layout.stacked else frames[0]
    return replace(report, _layout=source.layout, _preview=preview, _call=call)


def _of_stack(source: Source, frames: list[DenoiseReport]) -> DenoiseReport:
    steps = tuple(dict.fromkeys(step for report in frames for step in report.steps))
    labelled = tuple(zip(map(source.layout.label, source.indices), frames, strict=True))
    audits = [report.audit for report in frames if report.audit]
    stripes = tuple(dict.fromkeys(name for report in frames for name in report.stripes))
    models = source.by_frame([report.noise for report in frames])
    return DenoiseReport(models, steps, labelled, Audit.worst(audits) if audits else None, stripes)
