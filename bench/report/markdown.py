"""Numbers and tables as Markdown, and their places on a page."""

from collections.abc import Iterable, Sequence
from pathlib import Path


def number(value: float) -> str:
    return (
        f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 0.995 else f"{value:.2g}"
    )


def ms(seconds: float) -> str:
    return number(seconds * 1000)


def times(ratio: float) -> str:
    return number(ratio) + "x"


def bold_times(ratio: float) -> str:
    return f"**{times(ratio)}**"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def replace_block(page: Path, name: str, block: str) -> None:
    """Replace what stands between <!-- name --> and the next <!-- end -->."""
    before, start, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, end, after = rest.partition("<!-- end -->")
    if not end:
        raise ValueError(f"{page} has no pair of markers for {name}")
    page.write_text(f"{before}{start}\n{block}\n{end}{after}", encoding="utf-8")
