"""The status bar: what is under way, what went wrong, or else what to do next."""

import logging
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QLabel, QProgressBar, QStatusBar

from .layer import Healing, chosen
from .pane import Line
from .session import Session
from .source_view import SourceView, Tool
from .warmup import Warmup

_COMPILING = "Compiling, for up to half a minute. This happens once for each kind of image"
_PATIENCE_MS, _NOTE_MS = 150, 4000


class _Listener(logging.Handler):
    def __init__(self, tell: Callable[[], None]) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell()


class Status(QStatusBar):
    waiting = Signal(bool)  # Whether the blend is late enough to notice.
    alert = Signal(str)  # Why the target does not show the blend; empty if it does.
    _compiling_began = Signal()

    def __init__(self, session: Session, source_view: SourceView, warmup: Warmup) -> None:
        super().__init__()
        self._session, self._source_view, self._warmup = session, source_view, warmup
        self.line, self._place = Line(), QLabel()
        self._progress = QProgressBar(maximum=0)
        self._progress.setMaximumSize(90, 12)
        self.addWidget(self.line, stretch=1)
        self.background = QLabel("Compiling in the background…")
        self.addPermanentWidget(self.background)
        self.addPermanentWidget(self._progress)
        self.addPermanentWidget(self._place)
        self._note, self._late, self._compiling = "", False, False
        self._note_timer = QTimer(self, singleShot=True, interval=_NOTE_MS)
        self._note_timer.timeout.connect(lambda: self._say(""))
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(lambda: self._set_late(True))

        session.said.connect(self._say)
        session.changed.connect(lambda: self._say(""))
        session.warned.connect(lambda _: self._follow_work())
        session.files.changed.connect(self._follow_work)
        session.preview.worker.changed.connect(self._follow_work)
        warmup.worker.changed.connect(self._follow_work)
        session.preview.arrived.connect(self._follow_frame)
        self._compiling_began.connect(self._note_compiling, Qt.ConnectionType.QueuedConnection)
        self._log = logging.getLogger("fastpie.compile")
        self._listener = _Listener(self._compiling_began.emit)
        self._log.addHandler(self._listener)

    def stop_listening(self) -> None:
        self._log.removeHandler(self._listener)

    def _say(self, note: str) -> None:
        self._note = note
        self._note_timer.start() if note else self._note_timer.stop()
        self.refresh()

    def _note_compiling(self) -> None:
        self._compiling = True
        self._follow_work()

    def _follow_frame(self) -> None:
        self._compiling &= bool(self._warmup.worker.jobs)
        self._patience.stop()
        # In a drag that is slow throughout, the outline stays and does not flicker.
        preview = self._session.preview
        self._set_late(preview.behind and preview.frame.seconds * 1000 > _PATIENCE_MS)

    def _follow_work(self) -> None:
        if not self._session.preview.worker.jobs:
            self._compiling &= bool(self._session.files.jobs or self._warmup.worker.jobs)
            self._patience.stop()
            self._set_late(False)
        elif not self._patience.isActive():
            self._patience.start()
        self.refresh()

    def _set_late(self, late: bool) -> None:
        self._late = late
        self.waiting.emit(late)
        self.refresh()

    def refresh(self) -> None:
        session = self._session
        jobs = session.files.jobs + session.preview.worker.jobs * self._late
        self.line.setText(self._note or (f"{jobs[0]}…" if jobs else self._hint()))
        self._progress.setVisible(bool(jobs))
        self.background.setVisible(self._compiling and bool(self._warmup.worker.jobs))
        self.alert.emit(self._alert())
        self._place.setText(self._position())

    def _position(self) -> str:
        if (layer := self._session.document.floating) is None:
            return ""
        if chosen(layer.transform) and not layer.pinned:  # The offset then tells the eye nothing.
            return f"Centre: row {layer.centre.y():.0f}, column {layer.centre.x():.0f}"
        return "Offset: row {}, column {}".format(*layer.offset)

    def _alert(self) -> str:
        layer, target = self._session.document.floating, self._session.document.target
        held_up = self._late or self._session.files.jobs or self._warmup.blocks_blending
        if self._compiling and held_up:
            return _COMPILING
        if (frame := self._session.preview.frame).error:
            if not (failed := self._session.document.applied[frame.blended :]):
                return f"Cannot blend: {frame.error}"
            what = "heal a stroke" if isinstance(failed[0], Healing) else "blend an applied clone"
            return f"Cannot {what}, so undo it: {frame.error}"
        if layer and target and layer.reach(target.picture.pixels) is None:
            return "The selection misses the target. Double-click to bring it back"
        return "Plain paste, for comparison only" if self._session.comparing else ""

    def _hint(self) -> str:
        document = self._session.document
        if document.source is None or document.target is None:
            return "Open a picture as the target, or drop it there. A source is optional"
        if self._session.healing:
            return (
                "Target: paint over a blemish to heal it; [ and ] change the size. "
                "Source: select something to clone it"
            )
        if document.floating is None or self._source_view.tool is Tool.BRUSH:
            return self._source_view.tool.value
        if self._session.preview.frame.error:
            return ""
        if document.floating.pinned:
            return "This mask stays on the target: dragging slides the source under it"
        return (
            "Target: drag the clone, or its handles to scale and rotate. "
            "Source: Shift adds, Alt or Ctrl takes away. Enter applies"
        )
