"""Shows how far a batch is: a bar on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections import Counter

from tqdm import tqdm

from ._result import Result

_SECONDS_BETWEEN_LINES = 30.0


class Progress:
    def __init__(self, rows: int, shown: bool) -> None:
        self._rows, self._counts = rows, Counter[str]()
        self._shown = shown and sys.stderr is not None
        self._bar = tqdm(total=rows, unit="row") if self._shown and sys.stderr.isatty() else None
        self._began = self._last_line = time.monotonic()

    def add(self, result: Result) -> None:
        self._counts[result.status] += 1
        if result.status == "skipped":
            self._began = time.monotonic()  # These come first, and say nothing of the pace.
        if self._bar is not None:
            if result.status == "failed":
                self._bar.set_postfix_str(f"{self._counts['failed']} failed", refresh=False)
            self._bar.update()

    def tick(self) -> None:
        now = time.monotonic()
        if self._bar is not None or now - self._last_line < _SECONDS_BETWEEN_LINES:
            return
        self._last_line, ended = now, self._counts.total()
        line = f"{ended} of {self._rows} rows, {self._counts['failed']} failed"
        if (worked := ended - self._counts["skipped"]) and ended < self._rows:
            left = (now - self._began) / worked * (self._rows - ended)
            line += f", about {tqdm.format_interval(left)} left"
        self.say(line)

    def say(self, line: str) -> None:
        if self._shown:
            tqdm.write(f"fastpie: {line}", sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
