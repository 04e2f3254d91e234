"""Replaces blemishes with texture from nearby."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from .._errors import InputError, InputTypeError
from .._inputs.box import Box
from .._inputs.clone import locate
from .._inputs.doubts import warn
from .._inputs.images import Image, read_image
from .._inputs.masks import Selection, next_to
from .._inputs.options import Settings, read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Scene
from .._runtime.threads import run_together
from .search import Hole, best_place
from .window import LARGEST, Painted, Window, clone_windows, cut, on_box, paint, precision, relative

_SMALLEST, _LARGEST = 8, 192  # The side of a piece.
_LONGEST_THIN, _THIN = 40, 2.5  # A longer piece is cut if it is this many times its thickness.
_REACH, _REACH_PER_SIDE = 40, 1.25  # How far from a piece its patch is looked for.


def heal(
    image: ArrayLike,
    mask: ArrayLike | Region,
    *,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Replace the selection with texture from elsewhere in the image, blended in.

    Each connected part of the mask gets the nearby patch whose surroundings match its own best.
    A long or large part is healed in pieces. Where there is nothing to copy, it is filled smoothly.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        What the selected pixels hold does not matter, and may be NaN.
    mask : array_like or Region
        Of the image's height and width. It should cover each blemish with a little to spare.
    nodata, alpha, channel_axis, tol, workers, out
        As for `seamless_clone`. Unknown and fully transparent pixels are never copied.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Unselected pixels are unchanged.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> stripes = np.tile(np.array([50, 50, 200, 200], np.uint8), (40, 10))
    >>> stripes[17:23, 17:23] = 0
    >>> fastpie.heal(stripes, stripes == 0)[20, 16:24]
    array([ 50,  50, 200, 200,  50,  50, 200, 200], dtype=uint8)
    """
    picture = read_image("image", image, alpha, out, channel_axis, nodata)
    settings = read_settings(picture.array, "auto", tol, workers, out)
    if mask is None:
        raise InputTypeError(
            "mask must be an array or a Region that selects the blemishes; got None"
        )
    if (placement := locate(picture, picture, mask)) is None:
        return paint(picture, None, [], settings)
    selection = placement.selection
    parts = _connected_parts(selection)
    threads = min(settings.workers, len(parts))
    each = settings._replace(workers=settings.workers // threads)
    healers = [_Healer(picture, selection, each) for _ in parts]
    left = run_together(_Healer.heal, list(zip(healers, parts, strict=True)), threads)
    patches = [patch for healer in healers for patch in healer.patches]
    if not patches:
        raise InputError(
            "mask leaves no known pixel next to the selection, so nothing to heal from"
        )
    if (stranded := np.hstack(left)).size:
        warn(
            f"the selection at (row, column) {tuple(stranded[:, 0].tolist())} has only unknown or "
            "transparent pixels round it, so it stays as it is"
        )
        healed = np.ones(selection.box.size, bool)
        healed[stranded[0] - selection.box.top, stranded[1] - selection.box.left] = False
        placement = placement.narrowed(healed)
    return paint(picture, placement, patches, settings)


def _connected_parts(selection: Selection) -> list[np.ndarray]:
    """The (2, n) coordinates of each. It joins runs of pixels, so the box's size costs little."""
    rows, cols = np.divmod(np.flatnonzero(selection.pixels), selection.box.size[1])
    pitch = selection.box.size[1] + 1
    places = rows * pitch + cols
    begins = np.diff(places, prepend=-2) != 1
    firsts, lasts = places[begins], places[np.roll(begins, -1)]
    # Each run touches the runs from `low` up to `high` of the next row, if only by a corner.
    low = np.searchsorted(lasts, firsts + pitch - 1)
    high = np.searchsorted(firsts, lasts + pitch + 1, "right")
    ends = np.concatenate([[0], np.cumsum(high - low)])
    touched = np.arange(ends[-1]) + np.repeat(low - ends[:-1], high - low)
    graph = sparse.csr_array((np.ones(ends[-1]), touched, ends), (len(low), len(low)))
    labels = connected_components(graph, directed=False)[1][np.cumsum(begins) - 1]
    order = np.argsort(labels, kind="stable")
    points = np.stack([rows[order] + selection.box.top, cols[order] + selection.box.left])
    return np.split(points, np.cumsum(np.bincount(labels))[:-1], axis=1)


def _box_of(points: np.ndarray) -> Box:
    (top, left), (bottom, right) = points.min(axis=1).tolist(), points.max(axis=1).tolist()
    return Box(top, bottom + 1, left, right + 1)


def _map_of(points: np.ndarray, box: Box) -> np.ndarray:
    marked = np.zeros(box.size, bool)
    marked[points[0] - box.top, points[1] - box.left] = True
    return marked


class _Healer:
    """Heals one connected part, a piece at a time. Each piece continues those before it."""

    def __init__(self, image: Image, selection: Selection, settings: Settings) -> None:
        self._image, self._selection, self._settings = image, selection, settings
        self.patches: list[Painted] = []
        self._moves: list[tuple[int, int]] = []  # From each patch to where it was copied from.
        self._boxes = np.zeros((0, 4), int)

    def heal(self, points: np.ndarray) -> np.ndarray:
        """Return the points that have nothing to go by."""
        left = self._copy_onto(points)
        return self._fill(left) if left.size else left

    def _copy_onto(self, points: np.ndarray) -> np.ndarray:
        """Return the points for which there is no patch."""
        box = _box_of(points)
        side = max(box.size)
        thin = side > _LONGEST_THIN and side**2 > _THIN * points.shape[1]
        if side <= _LARGEST and not thin:
            copied, hopeless = self._copy_patch(box, _map_of(points, box))
            if copied:
                return points[:, :0]
            if hopeless or side <= _SMALLEST:
                return points
        axis = int(box.size[1] == side)
        first = points[axis] < box[2 * axis] + side // 2
        halves = [points[:, first], points[:, ~first]]
        if side**2 <= 4 * _THIN * points.shape[1]:  # Or else both lie along known pixels.
            halves.sort(key=lambda half: -self._so_far(_box_of(half))[0].known.sum())
        return np.hstack([self._copy_onto(half) for half in halves])

    def _original(self, box: Box) -> Window:
        """The image on a box and its ring. What may not be copied is unknown, and 0."""
        window = cut(self._image, box, precision(self._image), see_through=True)
        selection = self._selection
        unknown = on_box(selection.pixels, selection.box, window.reach) | ~window.shown
        if self._image.array.dtype.kind == "f":
            with np.errstate(over="ignore"):
                wild = ~(np.abs(window.colours) <= min(LARGEST, np.finfo(window.colours.dtype).max))
            if wild.any():
                rim = next_to(on_box(selection.pixels, selection.box, window.reach)) & ~unknown
                window.extent(rim)
                unknown |= wild.any(axis=2)
        window.colours[unknown] = 0
        return window._replace(unknown=unknown, opaque=None)

    def _so_far(self, box: Box) -> tuple[Window, list[int]]:
        """The same with the patches that it meets, and their numbers."""
        window, met = self._original(box), self._patches_in(self._boxes, box.grown(1))
        assert window.unknown is not None
        for number in met:
            at, selected, colours = self.patches[number]
            healed = on_box(selected, at, window.reach)
            window.colours[healed] = on_box(colours, at, window.reach)[healed]
            window.unknown[healed] = False
        return window, met

    @staticmethod
    def _patches_in(boxes: np.ndarray, box: Box) -> list[int]:
        top, bottom, left, right = boxes.T
        meets = (top < box.bottom) & (bottom > box.top) & (left < box.right) & (right > box.left)
        return list(np.flatnonzero(meets))

    def _copy_patch(self, box: Box, selected: np.ndarray) -> tuple[bool, bool]:
        """Whether it found a patch; and if not, whether smaller pieces would find none either."""
        side = max(box.size)
        width = min(max(side // 4, 3), 8 + side // 16)
        window, met = self._so_far(box.grown(width - 1))
        frame, inside = window.reach, on_box(selected, box, window.reach)
        distance = ndimage.distance_transform_cdt(~inside, "taxicab")
        weights = np.maximum(width + 1 - distance, 0) * window.known
        if not weights[distance == 1].any():
            return False, True
        # Deep in a hole there is nothing to copy nearby, so look where a neighbour was found.
        reach = round(_REACH + _REACH_PER_SIDE * side)
        for move in [(0, 0), *(self._moves[number] for number in met[-1:])]:
            centre = frame if move == (0, 0) else self.patches[met[-1]].box.moved(*move)
            nearby = self._original(centre.grown(reach).within(self._image.box))
            if nearby.known.mean() > 0.3:
                break
        used = [
            (at.top + rows - nearby.reach.top - width, at.left + cols - nearby.reach.left - width)
            for (at, _, _), (rows, cols) in zip(self.patches[-40:], self._moves[-40:], strict=True)
        ]
        hole = Hole(window.colours, weights, distance <= 1)
        if (place := best_place(hole, nearby.colours, nearby.known, used)) is None:
            return False, not ndimage.minimum_filter(
                nearby.known, _SMALLEST + 2, mode="constant"
            ).any()
        source = Box(0, frame.size[0], 0, frame.size[1]).moved(*place)
        patch = nearby.colours[source.slices]
        _extend(window, patch, distance == 1)
        self._add(box, selected, self._solve(window, patch, box, selected))
        source = source.moved(nearby.reach.top, nearby.reach.left)
        self._moves.append((source.top - frame.top, source.left - frame.left))
        return True, False

    def _fill(self, points: np.ndarray) -> np.ndarray:
        box = _box_of(points)
        selected, (window, _) = _map_of(points, box), self._so_far(box)
        colours = self._solve(window, None, box, selected)
        stranded = np.isnan(colours[..., 0]) & selected
        if (solved := selected & ~stranded).any():
            self._add(box, solved, colours)
        return np.argwhere(stranded).T + [[box.top], [box.left]]

    def _solve(self, window: Window, patch: Any, box: Box, selected: np.ndarray) -> np.ndarray:
        back = window._replace(box=box, unknown=window.unknown if patch is None else None)
        front = None if patch is None else back._replace(colours=np.ascontiguousarray(patch))
        used = [each.colours for each in (front, back) if each]
        spread = max(float(each.max()) for each in used) - min(float(each.min()) for each in used)
        placement = Placement(Selection(box, selected), box, box)
        settings = relative(self._settings, self._image, spread)
        return clone_windows(Scene(None, self._image), placement, front, back, settings)

    def _add(self, box: Box, selected: np.ndarray, colours: np.ndarray) -> None:
        self.patches.append(Painted(box, selected, colours))
        self._boxes = np.vstack([self._boxes, box])


def _extend(window: Window, patch: np.ndarray, rim: np.ndarray) -> None:
    """Where the rim is not known yet, give it the patch, shifted as the known rim near it is."""
    known, missing = rim & window.known, rim & ~window.known
    if missing.any():
        (rows, cols), (other_rows, other_cols) = missing.nonzero(), known.nonzero()
        step = len(other_rows) // 1000 + 1
        squares = (rows[:, None] - other_rows[::step]) ** 2 + (
            cols[:, None] - other_cols[::step]
        ) ** 2
        weights = (squares + 4.0) ** -1.5
        shifts = (window.colours[known] - patch[known])[::step]
        window.colours[missing] = patch[missing] + weights / weights.sum(1, keepdims=True) @ shifts
