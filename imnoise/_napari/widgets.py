"""The two widgets, with the controls that each has of its own."""

from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image

from .. import psf
from .call import Named
from .layers import data_of
from .panel import Panel

_QUALITIES = "auto", "best", "fast"
_NOISES = {
    "find it": None,
    "Gaussian": "additive",
    "photons": "poisson",
    "speckle": "speckle",
    "Rician (MRI)": "rician",
}
_BLURS = "find it", "Gaussian", "defocus", "from a layer"
_LARGEST_BACKGROUND = 1e9


class DenoiseWidget(Panel):
    function, participle, preview_values = "denoise", "denoised", 1 << 19

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        self.spacing = widgets.LineEdit(
            label="Voxel size", tooltip="A number for each of Z, Y and X, in the axes' order"
        )
        self.noise = widgets.ComboBox(label="Noise", choices=list(_NOISES))
        self.quality = widgets.ComboBox(label="Quality", choices=_QUALITIES)
        self.strength = widgets.FloatSpinBox(value=1, max=3, step=0.1, label="Strength", tooltip="Under 1 leaves grain")
        self.as_floats = widgets.CheckBox(text="Give floats, as few photons need")
        super().__init__(napari_viewer, [self.spacing, self.noise, self.quality, self.strength, self.as_floats])
        self.axes.changed.connect(self._read_scale)

    def read_layer(self) -> None:
        super().read_layer()
        self._read_scale()

    def _read_scale(self) -> None:
        axes, scale = self.axes.value.upper(), () if self.image.value is None else self.image.value.scale
        steps = [abs(step) for letter, step in zip(axes, scale, strict=False) if letter in "ZYX"]
        self.spacing.enabled = "Z" in axes
        # A layer that knows no geometry has 1 everywhere.
        self.spacing.value = ", ".join(f"{step:g}" for step in steps) if "Z" in axes and set(steps) != {1} else ""

    def arguments(self, axes: str) -> dict[str, Any]:
        try:
            spacing = tuple(map(float, self.spacing.value.replace(",", " ").split()))
        except ValueError:
            raise ValueError(
                f"the voxel size must be numbers, such as 0.3, 0.1, 0.1, not {self.spacing.value!r}"
            ) from None
        chosen = {
            "spacing": spacing or None,
            "noise": _NOISES[self.noise.value],
            "quality": self.quality.value,
            "dtype": "float32" if self.as_floats.value else None,
        }
        strength = {} if self.strength.value == 1 else {"strength": round(self.strength.value, 2)}
        return {name: value for name, value in chosen.items() if value not in (None, "auto")} | strength


class DeblurWidget(Panel):
    function, participle, preview_values = "deblur", "deblurred", 1 << 17

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        self._viewer = napari_viewer
        self.blur = widgets.ComboBox(label="Blur", choices=_BLURS)
        self.size = widgets.FloatSpinBox(
            value=1.5, min=0.1, max=50, step=0.1, label="Size", tooltip="The sigma or the radius, in pixels along X"
        )
        self.psf = widgets.ComboBox(label="PSF", choices=self.choices_of(Image), nullable=True)
        self.background = widgets.FloatSpinBox(
            max=_LARGEST_BACKGROUND, label="Background", tooltip="The value where there is no light, such as an offset"
        )
        self.quality = widgets.ComboBox(label="Quality", choices=_QUALITIES)
        super().__init__(napari_viewer, [self.blur, self.size, self.psf, self.background, self.quality])
        self.blur.changed.connect(self._enable_controls)
        self._enable_controls()

    def _enable_controls(self) -> None:
        self.size.enabled, self.psf.enabled = self.blur.value in _BLURS[1:3], self.blur.value == _BLURS[3]

    def arguments(self, axes: str) -> dict[str, Any]:
        chosen = {"psf": self._psf(axes), "background": self.background.value, "quality": self.quality.value}
        return {
            name: value for name, value in chosen.items() if isinstance(value, Named) or value not in (None, 0, "auto")
        }

    def _psf(self, axes: str) -> Named | None:
        size, scale = round(self.size.value, 2), dict(zip(axes, np.abs(self.image.value.scale), strict=False))
        if self.blur.value == "Gaussian":  # It is equally wide along each axis in the layer's own units.
            sigmas = tuple(round(float(size * scale["X"] / scale[letter]), 3) for letter in axes if letter in "ZYX")
            return Named(psf.gaussian(sigmas), f"imnoise.psf.gaussian({sigmas})")
        if self.blur.value == "defocus":
            if "Z" in axes:
                raise ValueError(
                    "defocus is a blur within a slice; name the axis Z as Q, to take the slices one by one"
                )
            return Named(psf.disk(size), f"imnoise.psf.disk({size})")
        if self.blur.value == "from a layer":
            if (layer := self.psf.value) is None:
                raise ValueError("choose the layer that holds the PSF")
            return Named(np.asarray(data_of(layer)), f"viewer.layers[{layer.name!r}].data")
        return None
