"""The controls for how a clone is blended."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QSlider, QWidget

from .layer import BlendOptions, Mode, chosen

MODES: dict[Mode, str] = {
    "normal": "Keep the source's detail",
    "mixed": "Keep the stronger detail of the two images: for objects with holes",
    "average": "Keep the mean of both images' detail",
}
_FALLOFFS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_FIRST_FALLOFF = 24
_FEATHERS = (0, *_FALLOFFS[:-4])
_SWITCHES = {
    "correction": ("Gain", "Match the target by multiplying: for a source of another exposure"),
    "keep_color": ("Keep colour", "The object keeps its colours; only its background is matched"),
    "monochrome": ("Monochrome", "Take the source's texture, but not its colour"),
    "robust": ("Robust", "Keep an object that crosses the outline from smearing into the clone"),
    "falloff": ("Falloff", "Match the target's colour near the outline only"),
}


class _Slider(QSlider):
    """It stops at a few values, and has a label that shows the one it is at."""

    def __init__(self, name: str, stops: Sequence[int], unit: str, first: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setMaximum(len(stops) - 1)
        self.setPageStep(2)
        self.setAccessibleName(name)
        self.setMinimumWidth(40)
        self.setMaximumWidth(110)
        self._stops, self._unit, self.label = stops, unit, QLabel()
        self.label.setFixedWidth(self.fontMetrics().horizontalAdvance(f"{stops[-1]}{unit} "))
        self.show_stop(first, enabled=True)

    @property
    def stop(self) -> int:
        return self._stops[self.value()]

    def show_stop(self, stop: float, enabled: bool) -> None:
        self.blockSignals(True)
        self.setValue(self._stops.index(stop))
        self.blockSignals(False)
        self.label.setText(f"{stop}{self._unit}")
        for widget in (self, self.label):
            widget.setEnabled(enabled)


class LookBar(QWidget):
    changed = Signal(object, object)  # The options, and what tells this sliding from others.

    def __init__(self) -> None:
        super().__init__()
        self._look = BlendOptions()
        self.mode = QComboBox()
        self.mode.setAccessibleName("Mode")
        for index, (mode, meaning) in enumerate(MODES.items()):
            self.mode.addItem(mode.capitalize(), mode)
            self.mode.setItemData(index, meaning, Qt.ItemDataRole.ToolTipRole)
        self.mode.activated.connect(lambda: self.choose_mode(self.mode.currentData()))
        self.switches = {name: QCheckBox(text) for name, (text, _) in _SWITCHES.items()}
        for name, switch in self.switches.items():
            switch.setToolTip(_SWITCHES[name][1])
            switch.clicked.connect(partial(self._switch, name))
        self.falloff = _Slider("Falloff", _FALLOFFS, " px", _FIRST_FALLOFF)
        self.feather = _Slider("Feather", _FEATHERS, " px", 0)
        self.opacity = _Slider("Opacity", range(5, 101, 5), "%", 100)
        self.feather.setToolTip("Fade the source's detail in, from the outline inwards")
        self.opacity.setToolTip("How much of the source shows. With Keep colour, all of it does")

        row = QHBoxLayout(self)
        row.setSpacing(8)
        row.setContentsMargins(8, 0, 0, 0)
        row.addWidget(QLabel("Mode"))
        for control in (self.mode, *self.switches.values()):
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # Arrow keys go on nudging.
            row.addWidget(control)
        for slider in (self.falloff, self.feather, self.opacity):
            if slider is not self.falloff:  # Its switch names it.
                row.addWidget(QLabel(slider.accessibleName()))
            slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            slider.valueChanged.connect(partial(self._slide, slider))
            row.addWidget(slider, stretch=1)
            row.addWidget(slider.label)
        row.addStretch()

    def _announce(self, gesture: Hashable = None, **option: Any) -> None:
        self.changed.emit(self._look._replace(**option), gesture)

    def _switch(self, name: str, *_: object) -> None:
        value: object = BlendOptions._field_defaults[name]
        if self.switches[name].isChecked():
            value = {"correction": "gain", "falloff": self.falloff.stop}.get(name, True)
        self._announce(**{name: value})

    def _slide(self, slider: _Slider, *_: object) -> None:
        name = slider.accessibleName().lower()
        self._announce(name, **{name: slider.stop})

    def choose_mode(self, mode: str) -> None:
        self._announce(mode=mode)

    def show_look(self, look: BlendOptions) -> None:
        self._look = look
        self.mode.setCurrentIndex(self.mode.findData(look.mode))
        for name, switch in self.switches.items():
            switch.setChecked(name in chosen(look))
        self.falloff.show_stop(look.falloff or self.falloff.stop, look.falloff is not None)
        self.feather.show_stop(look.feather, enabled=True)
        self.opacity.show_stop(100 if look.keep_color else look.opacity, not look.keep_color)
