"""The commands and their flags. Each flag is named as the keyword that it becomes."""

import argparse
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._names import CORRECTIONS, DEFAULT_MAX_PIXELS, MODES, SOLVERS


class WrongCall(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A short form that works today would break when a later flag begins the same way.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise WrongCall(f"{message} (see '{self.prog} --help')")


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number, got {text!r}")


def _nodata(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or nan, got {text!r}") from None


def _positive(text: str) -> float:
    if (value := _number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"expected a number above 0, got {text!r}")
    return value


def _between(low: float, high: float = math.inf) -> Callable[[str], float]:
    def convert(text: str) -> float:
        if not low <= (value := _number(text)) <= high:
            raise argparse.ArgumentTypeError(f"expected {low:g} to {high:g}, got {text!r}")
        return value

    return convert


def _whole(text: str) -> int:
    if not (value := _number(text)).is_integer():
        raise argparse.ArgumentTypeError(f"expected a whole number, got {text!r}")
    return int(value)


def _count(text: str) -> int:
    _positive(text)
    return _whole(text)


def _polygon(text: str) -> list[list[float]]:
    points = [point.split(",") for point in text.split()]
    if len(points) < 3 or any(len(point) != 2 for point in points):
        raise argparse.ArgumentTypeError(
            f'expected three or more points, as in "0,0 0,90 60,45", got {text!r}'
        )
    return [[_number(value) for value in point] for point in points]


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the file to write")
    parser.add_argument(
        "--nodata",
        type=_nodata,
        metavar="V",
        help="the value of unknown pixels, or nan; a GeoTIFF's own no-data always counts",
    )
    _add_files(parser)


def _add_files(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files").add_argument
    add("--quality", type=_between(1, 100), metavar="Q", help="of lossy output (default: 95)")
    add(
        "--max-pixels",
        type=_count,
        default=DEFAULT_MAX_PIXELS,
        metavar="N",
        help="refuse larger files (default: 1e9)",
    )


def _add_selection(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_mutually_exclusive_group(required=required)
    group.add_argument("-m", "--mask", help="an image that is bright where pixels are selected")
    group.add_argument(
        "--polygon", type=_polygon, metavar='"r,c r,c ..."', help="the selection's outline"
    )
    parser.add_argument(
        "--invert-mask", action="store_true", help="select what the mask or polygon leaves out"
    )


def _add_solving(parser: argparse.ArgumentParser, solver: bool = True) -> None:
    add = parser.add_argument_group("solving").add_argument
    if solver:
        add("--solver", choices=SOLVERS, default="auto", help="default: auto, the fastest")
    add("--tol", type=_positive, metavar="T", help="largest error, as a share of the data's range")
    add("--workers", type=_count, metavar="N", help="threads (default: all cores)")


def _add_placing(parser: argparse.ArgumentParser, what: str) -> None:
    _add_output(parser)
    _add_selection(parser, required=False)
    place = parser.add_mutually_exclusive_group().add_argument
    point: dict[str, Any] = {"nargs": 2, "type": _whole, "metavar": ("ROW", "COL")}
    place("--offset", **point, help=f"where the {what}'s top left pixel lands (default: 0 0)")
    place("--center", **point, help=f"where the {what}'s centre lands")


def _add_paste_back(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="EDITED", help="the crop that a model has edited")
    add("target", metavar="IMAGE", help="the image that it was cut from")
    _add_placing(parser, "crop")
    add("--no-match", dest="match", action="store_false", help="do not undo the colour drift")
    _add_solving(parser, solver=False)
    parser.epilog = (
        "A mask has the size of the crop or of the image, and its greys are weights. A polygon "
        "lies on the crop. With neither, all of the crop is pasted."
    )


def _add_clone(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help="the image to take from")
    add("target", metavar="TARGET", help="the image to blend into")
    _add_placing(parser, "source")
    add("--scale", type=_positive, default=1.0, metavar="S", help="multiply the source's size")
    add("--rotate", type=_number, default=0.0, metavar="DEGREES", help="turn it anticlockwise")
    add("--flip", action="store_true", help="mirror it left to right; all three keep its centre")
    add("--mode", choices=MODES, default="normal", help="whose detail to keep (default: normal)")
    add("--monochrome", action="store_true", help="take the source's texture but not its colour")
    add("--falloff", type=_positive, metavar="D", help="fade the colour correction over D pixels")
    add("--soft", action="store_true", help="take the mask's greys, or the alpha, as weights")
    add("--robust", action="store_true", help="keep what crosses the rim from smearing inwards")
    add(
        "--correction",
        choices=CORRECTIONS,
        default="offset",
        help="gain suits a source of another exposure (default: offset)",
    )
    add(
        "--keep-color",
        nargs="?",
        type=_between(0, 1),
        const=1.0,
        default=0.0,
        metavar="K",
        help="the object inside a loose selection keeps its colours, or this share of them",
    )
    _add_solving(parser)
    parser.epilog = (
        "A polygon lies on the source. A mask has the size of the source, and moves with it, or "
        "the size of the target. With neither, the source's alpha selects, or else all of it."
    )


def _add_edit(
    parser: argparse.ArgumentParser, masked: bool = True, solver: bool = True
) -> Callable[..., Any]:
    parser.add_argument("image", metavar="IMAGE", help="the image to edit")
    _add_output(parser)
    if masked:
        _add_selection(parser, required=True)
    _add_solving(parser, solver)
    # A flag that is not given is left to the function's default.
    return functools.partial(parser.add_argument, default=argparse.SUPPRESS)


def _add_batch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("jobs", metavar="MANIFEST", help="CSV or JSON Lines, with source, target and output")
    add("--report", metavar="FILE", help="write a line of JSON for each row")
    add(
        "--resume",
        action="store_true",
        help="keep existing outputs, unless the report shows that their job failed or changed",
    )
    add("--dry-run", action="store_true", help="check files, folders and sizes; write nothing")
    add("--make-folders", action="store_true", help="make the outputs' folders where missing")
    add("--encoding", metavar="NAME", help="the manifest's (default: detected)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=_count, metavar="N", help="most jobs at a time (default: all cores)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_files(parser)
    parser.epilog = (
        "Optional columns: edit (clone by default, or heal, recolor and so on), mask, row and col "
        "(the offset), center_row, center_col, and the edit's other flags. Rows with the same "
        "target and output are applied in order. Paths are relative to the manifest."
    )


def make_parser() -> argparse.ArgumentParser:
    from .mosaic import add_mosaic  # It uses this module's types.

    parser = _Parser(prog="fastpie", description="Exact, fast Poisson image editing.")
    parser.add_argument("--version", action="version", version=f"fastpie {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary.capitalize() + ".")

    _add_clone(command("clone", "blend part of one image into another"))
    _add_paste_back(command("paste-back", "put a crop that a model has edited back into its image"))
    _add_edit(command("heal", "replace blemishes with texture from nearby"), solver=False)
    _add_edit(command("fill", "fill the selection smoothly from its rim"))
    add = _add_edit(command("recolor", "change the colour of a selected object"))
    add(
        "--gains", nargs="+", type=_number, required=True, metavar="G", help="R G B, or one for all"
    )
    _add_edit(command("decolorize", "turn all but the selected object grey"))
    add = _add_edit(command("flatten", "wash out the selection's texture and keep its edges"))
    add("--edges", metavar="FILE", help="an image that is bright at edges (default: Canny's)")
    add("--sigma", type=_between(0, 1000), metavar="S", help="Canny's smoothing (default: 1)")
    add("--low-threshold", type=_between(0), metavar="T", help="Canny's (default: 0.1)")
    add("--high-threshold", type=_between(0), metavar="T", help="Canny's (default: 0.2)")
    add = _add_edit(command("relight", "even out light and shade in the selection"))
    add("--strength", type=_between(0, 1), metavar="S", help="from 0 to 1 (default: 0.2)")
    add("--scale", type=_between(0, 1e6), metavar="S", help="contrast to aim for (default: 0.2)")
    _add_edit(command("tile", "make an image repeat with no seam"), masked=False)
    add = command("edit", "heal, select, drag and blend in a window").add_argument
    alone = "the image to take from; if it is the only one, also the image to retouch"
    add("source", nargs="?", type=Path, metavar="SOURCE", help=alone)
    add("target", nargs="?", type=Path, metavar="TARGET", help="the image to blend into")
    _add_batch(command("batch", "run the edits that a manifest lists"))
    add = command("warmup", "compile now, so that later runs start at once").add_argument
    add(
        "--dtypes",
        nargs="+",
        default=argparse.SUPPRESS,
        metavar="DTYPE",
        help="of the images that will be used (default: uint8 uint16 float32 float64)",
    )
    add("--all-solvers", action="store_true", help="also those for mosaics, fields and mattes")
    add_mosaic(command("mosaic", "join aligned images into one, with no seams"))
    return parser


def check_together(options: dict[str, Any]) -> None:
    """What argparse cannot express."""
    if options.get("invert_mask") and options["mask"] is None and options["polygon"] is None:
        raise WrongCall("--invert-mask needs --mask or --polygon")
