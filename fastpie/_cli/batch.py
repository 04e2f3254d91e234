"""`fastpie batch`: what it says while the jobs run, and at the end."""

import contextlib
import logging
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

from .._errors import FastpieError
from ..batch import ManifestError, Result, run
from ..batch._mistakes import SHOWN_OF_A_KIND, and_more
from .messages import FAILED, WRONG_CALL, say, warn


class _Commentary:
    """Tells of failures and warnings as they happen. One cause in many rows is told a few times."""

    def __init__(self, statuses: tuple[str, ...]) -> None:
        self.counts = Counter(dict.fromkeys(statuses, 0))
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        if result.status == "skipped":
            return  # Its warnings were told when it was made.
        notes = [("warning", text) for text in result.warnings]
        for kind, text in notes + ([("error", result.error)] if result.error else []):
            rows = self._rows[kind, text.replace(f"'{result.output}'", "the output")]
            rows.append(result.row)
            if len(rows) <= SHOWN_OF_A_KIND:
                with tqdm.external_write_mode(sys.stderr):  # Above the bar.
                    say(f"{kind}: row {result.row}: {text}")

    def tell_the_rest(self) -> None:
        for (kind, text), rows in self._rows.items():
            if rest := rows[SHOWN_OF_A_KIND:]:
                say(f"{kind}: {and_more(rest, text)}")

    def sum_up(self) -> None:
        say(", ".join(f"{count} {status}" for status, count in self.counts.items()))


@contextlib.contextmanager
def _without_dasks_log() -> Iterator[None]:
    """It tells of a lost scheduler in pages of tracebacks, where our one line says enough."""
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(level)


def run_batch(**options: Any) -> int:
    commentary = _Commentary(("ready" if options["dry_run"] else "done", "failed", "skipped"))
    has_report = options["report"] is not None and os.path.isfile(options["report"])
    try:
        with _without_dasks_log() if options["scheduler"] else contextlib.nullcontext():
            run(progress=True, on_result=commentary.add, **options)
    except ManifestError as error:
        for problem in str(error).splitlines():
            say(f"error: {problem}")
        return WRONG_CALL
    except KeyboardInterrupt:
        commentary.tell_the_rest()
        commentary.sum_up()
        raise
    except FastpieError:
        commentary.tell_the_rest()
        raise
    commentary.tell_the_rest()
    if commentary.counts["skipped"] and not has_report:
        warn("with no earlier --report, outputs were skipped even if their jobs have changed")
    commentary.sum_up()
    return FAILED if commentary.counts["failed"] else 0
