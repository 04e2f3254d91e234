"""Icons in the text's colour. Not every desktop has an icon theme, and few themes have a lasso."""

import itertools

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

# Strokes on a square of 20.
_PATHS = {
    "open": "M2.5 15.5v-11h5l2 2h6v2.5M2.5 15.5l2.5-6.5h13l-2.5 6.5z",
    "save": "M3.5 3.5h10l3 3v10h-13zM6.5 3.5v4h6v-4M6.5 16.5v-5h7v5",
    "undo": "M7 4L3.5 7.5L7 11M3.5 7.5h8.5a4.25 4.25 0 0 1 0 8.5h-4",
    "redo": "M13 4l3.5 3.5L13 11M16.5 7.5h-8.5a4.25 4.25 0 0 0 0 8.5h4",
    "rectangle": "M3 7.5v-3h3M8.5 4.5h3M14 4.5h3v3M17 12.5v3h-3M11.5 15.5h-3M6 15.5h-3v-3",
    "ellipse": "M2.5 10a7.5 5.8 0 1 0 15 0a7.5 5.8 0 1 0 -15 0",
    "flip": "M7.5 5v10h-5zM12.5 5v10h5zM10 2.5v2M10 7.5v1.5M10 11.5v1.5M10 15.5v2",
    "polygon": "M3 8l7-5l7 3.5l-3.5 4l1.5 6l-10-1z",
    "lasso": "M6 12.2C1 10 2 4 10 3.5s9.5 7 2 9c-3 .7-6.5 .6-6-1.5s4 1 2 4c-.8 1.3-2 2-3.5 2",
    "brush": "M17 3l-8.5 7l2 2zM8.5 10c-4 0-2.5 5-5.5 6.5c5 1 8-1 7.5-4.5",
    "tighten": "M10 7a3 3 0 1 0 .01 0M2.5 2.5l3.5 3.5v-3M6 6h-3M17.5 17.5l-3.5-3.5v3M14 14h3"
    "M17.5 2.5l-3.5 3.5v-3M14 6h3M2.5 17.5l3.5-3.5v3M6 14h-3",
    "heal": "M3.5 11.5l8-8a3.5 3.5 0 0 1 5 5l-8 8a3.5 3.5 0 0 1 -5 -5zM5.5 9.5l5 5M9.5 5.5l5 5",
    "mask": "M3 4h14v12h-14zM10 6.7a3.3 3.3 0 1 0 .01 0",
    "compare": "M3 4h14v12h-14zM10 2v16M10 8l4-4M10 12.5l7-7M11 16l6-6",
    "apply": "M3.5 10.5l4.5 4.5l8.5-10",
    "fit": "M3 7.5v-4h4M13 3.5h4v4M17 12.5v4h-4M7 16.5h-4v-4M7 8h6v4h-6z",
    "command": "M2.5 4h15v12h-15zM5.5 7.5l2.5 2.5l-2.5 2.5M10 13h4",
    "fastpie": "M9 3.5a7.3 7.3 0 1 0 7.5 7.5h-7.5zM12 2.5a6 6 0 0 1 5.5 5.5h-5.5z",
}
_SIZES = (20, 40, 64)
_OPACITIES = {QIcon.Mode.Normal: 0.85, QIcon.Mode.Disabled: 0.25}


def icon(name: str) -> QIcon:
    drawing = QSvgRenderer(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><path d="{_PATHS[name]}" '
        f'fill="none" stroke="{QGuiApplication.palette().windowText().color().name()}" '
        'stroke-width="1.4" stroke-linecap="round" stroke-linejoin="round"/></svg>'.encode()
    )
    made = QIcon()
    for size, (mode, opacity) in itertools.product(_SIZES, _OPACITIES.items()):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setOpacity(opacity)
            drawing.render(painter)
        made.addPixmap(pixmap, mode)
    return made
