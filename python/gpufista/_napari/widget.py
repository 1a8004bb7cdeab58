"""The panel: a layer, a PSF and a strength, to try on the view and then run in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import napari
from magicgui import widgets
from napari.qt.threading import create_worker
from qtpy.QtCore import QCoreApplication, Qt, QTimer
from qtpy.QtWidgets import QSizePolicy

from .. import Error, Result, restore
from . import layers

NO_BLUR = "None: denoise only"
GAUSSIAN = "Gaussian"
DESCRIBED = "Description or file"

_REFRESH_MILLISECONDS = 100


class _Cancelled(Exception):
    pass


class RestoreWidget(widgets.Container):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        self._viewer = napari_viewer
        self._cancel = threading.Event()
        self._state = (0.0, "")
        self._trial: Any = None

        self.layer = widgets.ComboBox(label="Image", choices=self._image_layers)
        self.axes = widgets.LineEdit(
            label="Axes", tooltip="A letter for each axis: T (time), C (channel), Z, Y, X and S (colour)")
        self.psf = widgets.ComboBox(
            label="PSF", choices=self._psf_choices, tooltip="The point spread function: the blur to undo")
        self.sigma = widgets.FloatSpinBox(label="Sigma", value=1.5, min=0.1, step=0.1, tooltip="In pixels")
        self.description = widgets.LineEdit(label="Description", tooltip="A path, or what `gpufista help psf` lists")
        self.strength = widgets.FloatSlider(
            label="Strength", value=1, min=0.1, max=4, step=0.05, tooltip="More is smoother; 1 is the automatic choice")
        self.try_button = widgets.PushButton(text="Try on the view")
        self.run_button = widgets.PushButton(text="Restore the layer")
        self.cancel_button = widgets.PushButton(text="Cancel")
        self.progress = widgets.ProgressBar(label="Progress", max=100)
        self.status = widgets.Label()
        self.status.native.setWordWrap(True)
        self.status.native.setTextFormat(Qt.TextFormat.PlainText)
        # A long message must not widen the panel, which would change the view.
        self.status.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        super().__init__(widgets=[
            self.layer, self.axes, self.psf, self.sigma, self.description, self.strength,
            self.try_button, self.run_button, self.cancel_button, self.progress,
        ])
        self.native.layout().addWidget(self.status.native)  # Across both columns.

        self._timer = QTimer(self.native)
        self._timer.setInterval(_REFRESH_MILLISECONDS)
        self._timer.timeout.connect(self._show_progress)
        self.layer.changed.connect(self._suggest_axes)
        self.psf.changed.connect(self._show_psf_fields)
        self.try_button.clicked.connect(self._try_on_view)
        self.run_button.clicked.connect(self._restore_layer)
        cancel = self._cancel
        for signal in (self.cancel_button.clicked, self.native.destroyed, QCoreApplication.instance().aboutToQuit):
            signal.connect(lambda *_: cancel.set())
        self._suggest_axes()
        self._show_psf_fields()
        self._set_running(False)

    def _image_layers(self, _: object = None) -> list[tuple[str, Any]]:
        images = (layer for layer in self._viewer.layers if isinstance(layer, napari.layers.Image))
        return [(layer.name, layer) for layer in images if "gpufista trial" not in layer.metadata]

    def _psf_choices(self, _: object = None) -> list[tuple[str, Any]]:
        kinds: list[tuple[str, Any]] = [(kind, kind) for kind in (NO_BLUR, GAUSSIAN, DESCRIBED)]
        return kinds + [(f"Layer: {name}", layer) for name, layer in self._image_layers()]

    def _suggest_axes(self) -> None:
        self.axes.value = "" if self.layer.value is None else layers.suggest_axes(self.layer.value)

    def _show_psf_fields(self) -> None:
        self.sigma.visible = self.psf.value == GAUSSIAN
        self.description.visible = self.psf.value == DESCRIBED

    def _chosen_psf(self) -> Any:
        choice = self.psf.value
        if not isinstance(choice, str):
            return layers.labelled(choice, layers.suggest_axes(choice))
        return {NO_BLUR: None, GAUSSIAN: f"gaussian:{self.sigma.value:g}", DESCRIBED: self.description.value}[choice]

    def _try_on_view(self) -> None:
        self._start(is_trial=True)

    def _restore_layer(self) -> None:
        self._start(is_trial=False)

    def _visible_region(self, layer: Any, axes: str) -> layers.Region:
        dims = self._viewer.dims
        displayed = [axis - (dims.ndim - layer.ndim) for axis in dims.displayed]
        return layers.visible_region(layer, axes, displayed, layer.world_to_data(dims.point))

    def _start(self, is_trial: bool) -> None:
        layer, axes = self.layer.value, self.axes.value.strip().upper()
        if layer is None:
            self.status.value = "Open an image first."
            return
        try:
            layers.check_axes(layer, axes)
        except Error as error:
            self._fail(error)
            return
        region = self._visible_region(layer, axes) if is_trial else ()
        image, psf, strength = layers.labelled(layer, axes, region), self._chosen_psf(), self.strength.value
        # napari draws colours by the range of their type.
        dtype = "same" if layer.rgb else None
        look = layers.appearance(layer, region)
        self._in_background(
            lambda: restore(image, psf=psf, strength=strength, dtype=dtype, progress=self._note_progress),
            lambda result: self._show(result, layer, look, is_trial),
        )

    def _in_background(self, work: Callable[[], Result], show: Callable[[Result], None]) -> None:
        self._cancel.clear()
        self._state = (0.0, "starting")
        self._set_running(True)
        create_worker(work, _connect={"returned": show, "errored": self._fail}, _start_thread=True)

    def _note_progress(self, fraction: float, text: str) -> None:
        """This runs in the background, and so touches no widget."""
        if self._cancel.is_set():
            raise _Cancelled
        self._state = (fraction, text)

    def _show_progress(self) -> None:
        fraction, text = self._state
        self.progress.value, self.status.value = round(100 * fraction), _sentence(text)

    def _set_running(self, running: bool) -> None:
        self.try_button.enabled = self.run_button.enabled = not running
        self.cancel_button.enabled = running
        self.progress.value = 0
        if running:
            self._timer.start()
        else:
            self._timer.stop()

    def _fail(self, error: Exception) -> None:
        self._set_running(False)
        self.status.value = "Cancelled." if isinstance(error, _Cancelled) else _sentence(str(error))
        if not isinstance(error, (_Cancelled, Error)):
            raise error

    def _show(self, result: Result, source: Any, look: dict[str, Any], is_trial: bool) -> None:
        self._set_running(False)
        self.progress.value = 100
        if self._trial is not None and self._trial in self._viewer.layers:
            self._viewer.layers.remove(self._trial)
        report = result.report
        added = self._viewer.add_image(
            result.image, name=f"{source.name} {'trial' if is_trial else 'restored'}",
            blending="translucent" if is_trial else source.blending,
            metadata={"gpufista trial" if is_trial else "gpufista": report}, **look,
        )
        # Sharpened peaks pass the source's limits, and the slider has to reach them.
        added.reset_contrast_limits_range("data")
        added.contrast_limits = look["contrast_limits"]
        self._trial = added if is_trial else None
        if not is_trial and source.blending == "additive":  # The two would add up.
            source.visible = False
        summary = f"{report['status']} after {report['iterations']} iterations, with lambda {report['lambda']:.3g}"
        self.status.value = "\n\n".join(map(_sentence, [summary, *report.get("warnings", [])]))


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "."
