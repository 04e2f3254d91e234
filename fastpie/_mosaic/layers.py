"""Tiles as a block of the canvas sees them, and which of them each of its pixels belongs to."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs.box import Box
from .._inputs.grids import LARGEST, first_place
from .._inputs.tiles import MosaicTile
from .._inputs.unknown import equal_to
from .._runtime.compile import kernel
from .match import Exposure

NOBODY = -1
_PIXELS_AT_ONCE = 1 << 20


class Outline(NamedTuple):
    """The rows at which each column of a tile turns from unknown to known, or back."""

    starts: np.ndarray  # For each column, and one more: where its rows begin.
    rows: np.ndarray  # Above the first, a column is unknown.


def trace_outline(tile: MosaicTile) -> Outline | None:
    """None if every pixel is known. It also refuses values that are not finite."""
    (height, width), dtype = tile.box.size, tile.pixels.dtype
    above, found, whole = np.ones((1, width), bool), [], True
    for top in range(0, height, step := max(_PIXELS_AT_ONCE // width, 1)):
        box = Box(top, min(top + step, height), 0, width).moved(tile.box.top, tile.box.left)
        unknown = tile.unknown(box, pixels := tile.read(box))
        limit = min(LARGEST, float(np.finfo(dtype).max)) if dtype.kind == "f" else None
        if limit and not -limit <= pixels.min() <= pixels.max() <= limit:
            wrong = ~(np.abs(pixels) <= limit) & ~unknown[..., None]
            if wrong.any():
                raise InputError(
                    f"{tile.name} has NaN, infinity or a value beyond ±{LARGEST:g} at "
                    f"{first_place(wrong, (top, 0, 0))[:2]}; mark unknown pixels with nodata, such "
                    "as nodata=np.nan"
                )
        found.append(top * width + np.flatnonzero(np.diff(unknown, axis=0, prepend=above)))
        above, whole = unknown[-1:], whole and not unknown.any()
    if whole:
        return None
    rows, columns = np.divmod(
        np.concatenate([*found, height * width + np.flatnonzero(~above)]), width
    )
    order = columns.argsort(kind="stable")
    return Outline(columns[order].searchsorted(np.arange(width + 1)), rows[order].astype(np.int32))


@kernel
def _measure_depths(
    outline: Outline, top: int, left: int, first: int, work: np.ndarray, depths: np.ndarray
) -> None:
    """The exact distance transform of Felzenszwalb and Huttenlocher, on a window of the tile.

    `work` has four rows of zeros, with a place for each column within reach, from `first` on.
    """
    passed, columns, heights, begins = work[0], work[1], work[2], work[3]
    width = outline.starts.size - 1
    for i in range(depths.shape[0]):
        y, last = top + i, -1
        for n in range(passed.size):
            x, gap = first + n, 0
            if 0 <= x < width:
                start, end = outline.starts[x], outline.starts[x + 1]
                while start + passed[n] < end and outline.rows[start + passed[n]] <= y:
                    passed[n] += 1
                if passed[n] % 2:
                    below = start + passed[n]
                    gap = min(y + 1 - outline.rows[below - 1], outline.rows[below] - y)
            height, begin = gap * gap + x * x, left
            while last >= 0:  # Drop the parabolas that this one undercuts wherever they lead.
                rise, run = height - heights[last], 2 * (x - columns[last])
                if rise > run * begins[last]:
                    begin = math.ceil(rise / run)
                    break
                last -= 1
            last += 1
            columns[last], heights[last], begins[last] = x, height, begin
        for j in range(depths.shape[1] - 1, -1, -1):
            x = left + j
            while begins[last] > x:
                last -= 1
            depths[i, j] = math.sqrt(heights[last] + x * (x - 2 * columns[last]))


class TileLayer(NamedTuple):
    """A tile in one place. On a ring it has several, and can have a seam with itself."""

    number: int
    tile: MosaicTile
    outline: Outline | None
    exposure: Exposure | None

    def depths(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The distance from each pixel to the nearest that the tile does not know.

        It is the lesser of one for its row, and one from a map whose last row repeats.
        """
        (height, width), own = self.tile.box.size, box.seen_from(self.tile.box)
        down = np.arange(own.top, own.bottom, dtype=np.float32)
        down = np.minimum(down + 1, height - down)
        if self.outline is None:
            across = np.arange(own.left, own.right, dtype=np.float32)
            return down, np.minimum(across + 1, width - across)[None]
        reach = own.grown(min(own.bottom, height - own.top, height // 2 + 1))
        first, end = max(reach.left, -1), min(reach.right, width + 1)
        depths, work = np.empty(box.size, np.float32), np.zeros((4, end - first), np.int64)
        _measure_depths(self.outline, own.top, own.left, first, work, depths)
        return down, depths

    def look_up(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its matched values at places of the canvas, or NaN; and which of them were clipped."""
        tile, (top, bottom, left, right) = self.tile, self.tile.box
        inside = (rows >= top) & (rows < bottom) & (columns >= left) & (columns < right)
        if not inside.all():
            values = np.full((inside.size, tile.pixels.shape[2]), np.nan)
            clipped = np.zeros(values.shape, bool)
            if inside.any():
                values[inside], clipped[inside] = self.look_up(rows[inside], columns[inside])
            return values, clipped
        box = Box(rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)
        pixels, own = tile.read(box), (rows - box.top, columns - box.left)
        found = pixels[own]
        values = found.astype(np.float64)
        if self.outline is not None:
            unknown = equal_to(tile.nodata, found[None])[0]
            if tile.hidden is not None:
                unknown |= tile.hidden[box.seen_from(tile.box).slices][own].any(axis=1)
            values[unknown] = np.nan
        if self.exposure is None:
            return values, np.zeros(values.shape, bool)
        clipped = self.exposure.clipped(values)
        return self.exposure.at(rows - top, columns - left, values), clipped


@kernel
def _claim(
    claim: tuple[int, int, int, int],
    down: np.ndarray,
    depths: np.ndarray,
    labels: np.ndarray,
    deepest: np.ndarray,
    owners: np.ndarray,
) -> None:
    """Give a layer the pixels that lie deeper in it. `labels` may have one row for all."""
    layer, label, top, left = claim
    for i in range(len(down)):
        across, wanted = (
            depths[min(i, len(depths) - 1)],
            labels[min(top + i, len(labels) - 1), left:],
        )
        best, owner, most = deepest[top + i, left:], owners[top + i, left:], down[i]
        for j in range(len(across)):
            depth = min(across[j], most)
            depth = np.float32(np.inf) if (wanted[j] == label) & (depth > 0) else depth
            owner[j] = layer if depth > best[j] else owner[j]
            best[j] = max(depth, best[j])


def find_owners(window: Box, layers: list[TileLayer], labels: np.ndarray | None) -> np.ndarray:
    """For each pixel, the layer that is its label if that knows it; else the deepest, or NOBODY."""
    owners = np.full(window.size, NOBODY, np.int16 if len(layers) < 1 << 15 else np.int32)
    deepest = np.zeros(window.size, np.float32)
    # A label that 32 bits do not hold may pass for another here, and is refused afterwards.
    labels = np.full((1, window.size[1]), NOBODY) if labels is None else labels
    labels = np.require(labels, np.int32, ["C", "W"])
    for n, layer in enumerate(layers):
        box = layer.tile.box.within(window)
        claim = n, layer.number, box.top - window.top, box.left - window.left
        _claim(claim, *layer.depths(box), labels, deepest, owners)
    return owners


class Runs(NamedTuple):
    """A map with few changes, in little memory. No run goes on into the next row."""

    values: np.ndarray
    lengths: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def of(cls, plane: np.ndarray) -> "Runs":
        flat, last = plane.ravel(), np.ones(plane.shape, bool)
        np.not_equal(plane[:, 1:], plane[:, :-1], out=last[:, :-1])
        ends = np.flatnonzero(last)
        return cls(flat[ends], np.diff(ends, prepend=-1).astype(np.int32), plane.shape)

    def expand(self) -> np.ndarray:
        return self.values.repeat(self.lengths).reshape(self.shape)
