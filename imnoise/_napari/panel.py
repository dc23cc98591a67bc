"""What both widgets share: the choice of a layer, the preview, the run in a worker, and what is said of it."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image, Labels, Shapes
from napari.qt.threading import create_worker
from qtpy.QtCore import QTimer

from .._core import Layout, is_dask, reporting_to
from .call import Call, Named, Outcome
from .layers import data_of, guess_axes, like, mask_from, visible_part

_REFRESH_MILLISECONDS = 100
_PREVIEW = "imnoise preview"  # the key in a preview layer's metadata
_REMOVED_DEVIATIONS = 3  # What was removed is shown over this many of its deviations.


class _CancelledError(Exception):
    pass


class Panel(widgets.Container):
    """A subclass names its ``function``, gives its own controls, and turns them into ``arguments``."""

    function: str
    participle: str  # for the name of the result
    preview_values: int  # so many take about a second

    def __init__(self, viewer: napari.Viewer, controls: Sequence[Any]) -> None:
        self._viewer, self._cancelled, self._done, self.worker = viewer, threading.Event(), 0.0, None
        self.image = widgets.ComboBox(label="Image", choices=self.choices_of(Image))
        self.axes = widgets.LineEdit(label="Axes", tooltip="T time, C channels, Z depth, Y rows, X columns, S colours")
        self.mask = widgets.ComboBox(label="Only inside", choices=self.choices_of(Labels, Shapes), nullable=True)
        self.adds_removed = widgets.CheckBox(text="Also show what was removed")
        self.preview, self.run, self.cancel = (widgets.PushButton(text=text) for text in ("Preview", "Run", "Cancel"))
        self.progress = widgets.ProgressBar(max=100)
        self.message, self.code = widgets.TextEdit(), widgets.TextEdit(tooltip="This line of Python does the same.")
        self._form = widgets.Container(widgets=[self.image, self.axes, *controls, self.mask])
        buttons = widgets.Container(widgets=[self.preview, self.run, self.cancel], layout="horizontal", labels=False)
        parts = [self._form, self.adds_removed, buttons, self.progress, self.message, self.code]
        super().__init__(widgets=parts, labels=False)
        self._form.margins = buttons.margins = 0, 0, 0, 0
        self.message.read_only = self.code.read_only = True
        self.code.max_height, self.cancel.enabled = 80, False
        self._timer = QTimer(self.native, interval=_REFRESH_MILLISECONDS, timeout=self._show_progress)
        self.image.changed.connect(self.read_layer)
        self.preview.clicked.connect(lambda: self._start(is_preview=True))
        self.run.clicked.connect(lambda: self._start(is_preview=False))
        self.cancel.clicked.connect(lambda: self._cancelled.set())
        for event in viewer.layers.events.inserted, viewer.layers.events.removed:
            event.connect(self.reset_choices)
        if viewer.layers.selection.active in self.image.choices:
            self.image.value = viewer.layers.selection.active
        self.read_layer()

    def choices_of(self, *kinds: Any) -> Callable[[Any], list[tuple[str, Any]]]:
        layers = self._viewer.layers
        return lambda _: [(own.name, own) for own in layers if isinstance(own, kinds) and _PREVIEW not in own.metadata]

    def read_layer(self) -> None:
        """Fill in what the chosen layer says of itself."""
        self.axes.value = "" if self.image.value is None else guess_axes(self.image.value)

    def arguments(self, axes: str) -> dict[str, Any]:
        raise NotImplementedError

    def _call(self, layer: Any) -> Call:
        data = data_of(layer)
        axes = Layout.check(data.shape, self.axes.value.strip(), "auto", keep_order=True).letters or ""
        if not {"Y", "X"} <= set(axes):
            raise ValueError(f"the axes must include Y and X, and {axes!r} does not")
        arguments = {"axes": axes, **self.arguments(axes)}
        if self.mask.value is not None:
            arguments["mask"] = Named(mask_from(self.mask.value, layer, axes), "mask")
        text = f"viewer.layers[{layer.name!r}].data{'[0]' if layer.multiscale else ''}"
        return Call(self.function, Named(data, text), arguments)

    def _start(self, is_preview: bool) -> None:
        try:
            if (layer := self.image.value) is None:
                raise ValueError("there is no image; open one first")
            call = self._call(layer)
            part = visible_part(self._viewer, layer, call.arguments["axes"], self.preview_values)
        except (ValueError, TypeError, ImportError) as error:
            self._show_error(error)
            return
        self.code.value = f"{call}" + ("  # mask is True inside the chosen layer" if "mask" in call.arguments else "")
        self._cancelled.clear()
        self._done, self.message.value = 0, "Working ..."
        self._set_busy(True)
        show = partial(self._show_outcome, layer, part if is_preview else None)
        handlers = {"returned": show, "errored": self._show_error, "finished": partial(self._set_busy, False)}
        self.worker = create_worker(self._work, call, part, is_preview, self.adds_removed.value, _connect=handlers)

    def _work(
        self, call: Call, part: tuple[slice, ...], is_preview: bool, adds_removed: bool
    ) -> tuple[Outcome, Any, float]:
        """Return the outcome, what was removed if that is wanted, and its deviation. This runs in the worker."""
        is_lazy = is_dask(call.image.value) and not is_preview
        with reporting_to(self._note_progress):
            measured = call.on_part(part) if is_preview or is_lazy else call
            outcome = measured.run()
            removed = measured.removed_from(outcome.result) if adds_removed else None
            deviation = 0.0 if removed is None else float(np.nanstd(removed))
            if is_lazy:
                remark = "That is of the part in view. The layer is lazy, and is computed as you look at it."
                outcome = call.run()._replace(sentences=[*outcome.sentences, remark], warnings=outcome.warnings)
                removed = call.removed_from(outcome.result) if adds_removed else None
        return outcome, removed, deviation

    def _note_progress(self, done: float) -> None:
        if self._cancelled.is_set():
            raise _CancelledError
        self._done = done

    def _show_progress(self) -> None:
        self.progress.value = round(100 * self._done)

    def _set_busy(self, is_busy: bool) -> None:
        self._form.enabled = self.preview.enabled = self.run.enabled = not is_busy
        self.cancel.enabled = is_busy
        (self._timer.start if is_busy else self._timer.stop)()
        self._show_progress()

    def _show_error(self, error: Exception) -> None:
        self._done, self.message.value = 0, "Cancelled." if isinstance(error, _CancelledError) else f"Error: {error}."

    def _show_outcome(self, layer: Any, part: tuple[slice, ...] | None, made: tuple[Outcome, Any, float]) -> None:
        (result, sentences, warnings), removed, deviation = made
        for old in [own for own in self._viewer.layers if _PREVIEW in own.metadata]:
            self._viewer.layers.remove(old)
        suffix, options = (
            " (preview)" if part else "",
            like(layer, part) | {"metadata": {_PREVIEW: True} if part else {}},
        )
        self._viewer.add_image(result, name=f"{layer.name} {self.participle}{suffix}", **options)
        if removed is not None:
            reach = _REMOVED_DEVIATIONS * deviation or 1
            look = {"colormap": "gray", "contrast_limits": (-reach, reach), "gamma": 1, "rgb": False}
            shown = removed.mean(axis=-1) if layer.rgb else removed
            self._viewer.add_image(shown, name=f"{layer.name} removed{suffix}", **options | look)
        self.message.value = "\n\n".join([*(f"Warning: {text}." for text in warnings), *sentences])
