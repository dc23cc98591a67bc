"""The widgets in a real viewer. They need a display, such as that of ``xvfb-run pytest tests/test_napari.py``."""

import os
import time
import warnings

import dask.array
import numpy as np
import pytest
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal

import imnoise

if not os.environ.get("DISPLAY"):
    pytest.skip("napari needs a display", allow_module_level=True)
with warnings.catch_warnings(action="ignore"):
    napari = pytest.importorskip("napari")
# napari and Qt warn of their own affairs, which the widgets cannot mend.
pytestmark = pytest.mark.filterwarnings("default")

NOISY = np.float32(with_noise(photograph()[:96, :128], 15))
VOLUME = np.float32(with_noise(np.stack([photograph()[:48, :56]] * 9), 15))


@pytest.fixture(scope="module")
def window():
    viewer = napari.Viewer()
    yield viewer
    viewer.close()


@pytest.fixture
def viewer(window):
    yield window
    window.window.remove_dock_widget("all")
    window.layers.clear()


def docked(viewer, name):
    return viewer.window.add_plugin_dock_widget("imnoise", name)[1]


def press(widget, button, then=lambda: None):
    from qtpy.QtWidgets import QApplication

    button.native.click()
    then()
    while not widget.run.enabled:
        QApplication.processEvents()
        time.sleep(0.01)
    return widget.message.value


def test_a_run_adds_a_layer_like_the_input_and_shows_the_line_that_does_the_same(viewer):
    layer = viewer.add_image(VOLUME, name="cells", scale=(0.6, 0.2, 0.2), colormap="magma", contrast_limits=(9, 200))
    widget = docked(viewer, "Denoise")
    assert (widget.axes.value, widget.spacing.value) == ("ZYX", "0.6, 0.2, 0.2")
    widget.axes.value, widget.strength.value, widget.adds_removed.value = "TYX", 0.8, True
    assert "Additive noise of sigma 1" in press(widget, widget.run) and widget.progress.value == 100
    result = viewer.layers["cells denoised"]
    assert (result.colormap.name, result.contrast_limits, list(result.scale)) == ("magma", [9, 200], list(layer.scale))
    assert widget.code.value == "imnoise.denoise(viewer.layers['cells'].data, axes='TYX', strength=0.8)"
    assert_array_equal(result.data, eval(widget.code.value))
    assert_allclose(viewer.layers["cells removed"].data, VOLUME - result.data)


def test_a_preview_lies_on_the_part_in_view_and_replaces_the_last(viewer):
    layer = viewer.add_image(np.tile(NOISY, (9, 9)), name="wide", scale=(2, 2), translate=(50, -70))
    widget = docked(viewer, "Denoise")
    viewer.camera.center, viewer.camera.zoom = (650, 930), 5
    viewer.screenshot()
    for _ in range(2):
        press(widget, widget.preview)
    (_, preview), side = viewer.layers, viewer.layers[1].data.shape
    top, left = np.rint(layer.world_to_data(preview.translate)).astype(int)
    assert top < 300 < top + side[0] < 400 and left < 500 < left + side[1] < 600
    assert_array_equal(preview.data, imnoise.denoise(layer.data[top : top + side[0], left : left + side[1]]))
    assert widget.image.choices == (layer,)


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_only_the_inside_of_a_mask_changes(viewer, kind):
    viewer.add_image(VOLUME, scale=(1, 2, 2))
    if kind == "labels":
        mask = viewer.add_labels(np.pad(np.full((31, 31), 7), [(8, 9), (10, 15)]), scale=(2, 2))
    else:
        mask = viewer.add_shapes([[3, 16, 20], [3, 16, 80], [3, 76, 80], [3, 76, 20]], shape_type="polygon")
    widget = docked(viewer, "Denoise")
    widget.mask.value = mask
    press(widget, widget.run)
    has_changed = viewer.layers[-1].data != VOLUME
    assert has_changed[:, 10:37, 12:39].mean() > 0.99 and has_changed.sum() == has_changed[:, 8:39, 10:41].sum()


def test_a_lazy_layer_stays_lazy(viewer):
    viewer.add_image(dask.array.from_array(NOISY, 64))
    widget = docked(viewer, "Denoise")
    assert "Additive noise" in press(widget, widget.run) and isinstance(viewer.layers[-1].data, dask.array.Array)


def test_cancel_ends_the_run_and_adds_nothing(viewer):
    viewer.add_image(np.tile(NOISY, (20, 20)))
    widget = docked(viewer, "Denoise")
    assert press(widget, widget.run, then=widget.cancel.native.click) == "Cancelled." and len(viewer.layers) == 1


def test_mistakes_and_warnings_are_shown(viewer):
    widget = docked(viewer, "Deblur")
    assert "no image" in press(widget, widget.run)
    viewer.add_image(np.float32(photograph()[:96, :128]))
    widget.axes.value = "ZYX"
    assert "one letter per axis" in press(widget, widget.run)
    widget.axes.value, widget.blur.value, widget.size.value = "YX", "defocus", 5
    assert "Warning: the image is sharper than psf" in press(widget, widget.preview)


@pytest.mark.parametrize("blur", ["find it", "Gaussian", "from a layer"])
def test_deblur_takes_its_blur_in_each_way(viewer, blur):
    clean, weights = photograph(True)[:96, :128], imnoise.psf.gaussian(1.5)
    optics = viewer.add_image(weights, name="optics")
    seen = viewer.add_image(imnoise.add_noise(imnoise.blur(clean, weights), sigma=1, rng=0), name="seen")
    widget = docked(viewer, "Deblur")
    widget.blur.value, widget.psf.value, widget.quality.value = blur, optics, "fast"
    press(widget, widget.run)
    assert imnoise.metrics.isnr(clean, seen.data, viewer.layers["seen deblurred"].data) > 1
    assert_array_equal(viewer.layers[-1].data, eval(widget.code.value))
