"""The controls for mode, monochrome, falloff and robust."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QSlider, QWidget

from .layer import BlendOptions, Mode

MODES: dict[Mode, str] = {
    "normal": "Keep the source's detail",
    "mixed": "Keep the stronger detail of the two images: for objects with holes",
    "average": "Keep the mean of both images' detail",
}
_FALLOFFS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_FIRST_FALLOFF = 24


class LookBar(QWidget):
    changed = Signal(object)  # A look.

    def __init__(self) -> None:
        super().__init__()
        self.mode = QComboBox()
        self.mode.setAccessibleName("Mode")
        for index, (mode, meaning) in enumerate(MODES.items()):
            self.mode.addItem(mode.capitalize(), mode)
            self.mode.setItemData(index, meaning, Qt.ItemDataRole.ToolTipRole)
        self.monochrome, self.fading = QCheckBox("Monochrome"), QCheckBox("Falloff")
        self.monochrome.setToolTip("Take the source's texture, but not its colour")
        self.fading.setToolTip("Fade the colour correction, so that the object keeps its colour")
        self.robust = QCheckBox("Robust")
        self.robust.setToolTip("Keep an object that crosses the rim from smearing into the clone")
        self.falloff = QSlider(Qt.Orientation.Horizontal)
        self.falloff.setAccessibleName("Falloff")
        self.falloff.setRange(0, len(_FALLOFFS) - 1)
        self.falloff.setPageStep(2)
        self.falloff.setValue(_FALLOFFS.index(_FIRST_FALLOFF))
        self.falloff.setFixedWidth(110)
        self._pixels = QLabel()
        self._pixels.setFixedWidth(self.fontMetrics().horizontalAdvance(f"{_FALLOFFS[-1]} px "))

        row = QHBoxLayout(self)
        row.setSpacing(8)
        row.setContentsMargins(8, 0, 0, 0)
        row.addWidget(QLabel("Mode"))
        for control in (self.mode, self.monochrome, self.robust, self.fading, self.falloff):
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # Arrow keys go on nudging.
            row.addWidget(control)
        row.addWidget(self._pixels)
        signals = (
            self.mode.activated,
            self.monochrome.clicked,
            self.robust.clicked,
            self.fading.clicked,
        )
        for signal in (*signals, self.falloff.valueChanged):
            signal.connect(self._announce)

    def _announce(self) -> None:
        falloff = _FALLOFFS[self.falloff.value()] if self.fading.isChecked() else None
        monochrome, robust = self.monochrome.isChecked(), self.robust.isChecked()
        self.changed.emit(BlendOptions(self.mode.currentData(), monochrome, falloff, robust))

    def show_look(self, look: BlendOptions) -> None:
        self.mode.setCurrentIndex(self.mode.findData(look.mode))
        self.monochrome.setChecked(look.monochrome)
        self.robust.setChecked(look.robust)
        self.fading.setChecked(look.falloff is not None)
        if look.falloff is not None:
            self.falloff.setValue(_FALLOFFS.index(look.falloff))
        self._pixels.setText(f"{_FALLOFFS[self.falloff.value()]} px")
        for control in (self.falloff, self._pixels):
            control.setEnabled(look.falloff is not None)

    def choose_mode(self, mode: str) -> None:
        self.mode.setCurrentIndex(self.mode.findData(mode))
        self._announce()
