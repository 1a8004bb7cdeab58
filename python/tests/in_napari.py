"""Works the installed plugin in real napari, which needs a display. `make check-release` runs it under Xvfb."""

import time
from collections.abc import Callable
from typing import Any

import dask.array
import napari
import numpy as np
import zarr
from numpy.testing import assert_allclose
from qtpy.QtWidgets import QApplication

from gpufista._napari import widget


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "the plugin hangs"
        QApplication.processEvents()
        time.sleep(0.01)


def press(panel: Any, button: Any) -> None:
    button.native.click()
    wait_until(lambda: bool(panel.run_button.enabled))
    print(panel.status.value)


def scene(side: int) -> tuple[Any, Any]:
    y, x = np.indices((side, side))
    truth = 100 + 40 * np.sin(y / 9) * np.cos(x / 7)
    return truth, truth + np.random.default_rng(0).normal(0, 15, truth.shape)


def check_trial_and_run(viewer: Any, panel: Any) -> None:
    truth, noisy = scene(96)
    layer = viewer.add_image(np.stack([noisy + 500, noisy]), name="cells", axis_labels=("t", "y", "x"),
                             colormap="magma", scale=(1, 0.2, 0.2), translate=(0, 5, 7), units=("s", "um", "um"))
    assert (panel.layer.value, panel.axes.value) == (layer, "TYX")
    viewer.dims.set_current_step(0, 1)
    viewer.camera.zoom *= 3
    viewer.screenshot(flash=False)  # Drawing tells the layer what is in view.
    press(panel, panel.try_button)
    press(panel, panel.try_button)
    _, trial = viewer.layers
    t, y, x = np.round(layer.world_to_data(trial.data_to_world((0, 0, 0)))).astype(int)
    frames, height, width = trial.data.shape
    assert (t, frames) == (1, 1) and 0 < y < 48 < y + height < 96
    assert np.std(trial.data[0] - truth[y:y + height, x:x + width]) < 7

    layer.contrast_limits = (80, 120)
    press(panel, panel.run_button)
    _, restored = viewer.layers
    assert list(restored.contrast_limits) == [80, 120] and restored.contrast_limits_range[1] > 600
    assert (restored.name, restored.colormap.name, restored.units) == ("cells restored", "magma", layer.units)
    assert_allclose([restored.scale, restored.translate], [layer.scale, layer.translate])
    assert np.std(restored.data[1] - truth) < 7


def check_colours_in_a_lazy_pyramid(viewer: Any, panel: Any) -> None:
    picture = np.stack([scene(64)[1]] * 3, axis=-1).astype(np.uint8)
    viewer.add_image([zarr.array(picture), dask.array.from_array(picture[::2, ::2])], rgb=True)
    panel.psf.value = widget.GAUSSIAN
    press(panel, panel.run_button)
    _, restored = viewer.layers
    assert restored.rgb and (restored.data.shape, restored.data.dtype) == (picture.shape, picture.dtype)
    assert restored.metadata["gpufista"]["psfs"]


def check_mistakes_and_cancel(viewer: Any, panel: Any) -> None:
    press(panel, panel.run_button)
    assert panel.status.value == "Open an image first."
    viewer.add_image(scene(2048)[1])
    panel.psf.value, panel.description.value = widget.DESCRIBED, "<b>absent.tif"
    press(panel, panel.run_button)
    assert "<b>absent.tif" in panel.status.value
    panel.psf.value, panel.axes.value = widget.GAUSSIAN, "ZYX"
    press(panel, panel.try_button)
    assert "needs 2 different letters" in panel.status.value

    panel.axes.value = "YX"
    panel.run_button.native.click()
    wait_until(lambda: "Setting up" in panel.status.value or "teration" in panel.status.value)
    press(panel, panel.cancel_button)
    assert (panel.status.value, len(viewer.layers)) == ("Cancelled.", 1)


def main() -> None:
    viewer = napari.Viewer()
    _, panel = viewer.window.add_plugin_dock_widget("gpufista", "Restore")
    for check in (check_trial_and_run, check_colours_in_a_lazy_pyramid, check_mistakes_and_cancel):
        check(viewer, panel)
        viewer.screenshot(flash=False)  # Removing a layer that was never drawn crashes software OpenGL.
        viewer.layers.clear()
    viewer.close()
    print("The plugin works.")


if __name__ == "__main__":
    main()
