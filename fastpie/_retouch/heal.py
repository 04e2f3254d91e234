"""Replaces blemishes with texture from nearby."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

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
from .excerpt import (
    LARGEST,
    Excerpt,
    Painted,
    clone_excerpts,
    cut,
    on_box,
    paint,
    precision,
    relative,
)
from .search import Hole, best_match

_SMALLEST, _MEDIUM, _LARGEST = 8, 48, 192  # Sides of pieces.
_FADE = 20  # Pixels.
_MOST_PIECES = 500  # A part is not cut much finer than this for want of room to copy from.
_BETTER = 0.65  # Medium pieces replace one large patch if they leave less than this of its misfit.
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

    See Also
    --------
    solve_poisson : Fill smoothly, and invent no texture.
    seamless_clone : Choose the patch yourself.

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
        raise InputTypeError("mask must select the blemishes; got None")
    if (placement := locate(picture, picture, mask)) is None:
        return paint(picture, None, [], settings)
    selection = placement.selection
    parts = _connected_parts(selection)
    threads = min(settings.workers, len(parts))
    each = settings._replace(workers=settings.workers // threads)
    calls = [(_Healer(picture, selection, each), part) for part in parts]
    found, left = zip(*run_together(_Healer.heal, calls, threads), strict=True)
    if not (patches := [patch for some in found for patch in some]):
        raise InputError("mask leaves no known pixel next to the selection to heal from")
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


class _Piece(NamedTuple):
    patch: Painted
    origin: Box  # Where the patch was copied from.
    misfit: float


class _Healer:
    """Heals one connected part, a piece at a time. Each piece continues those before it."""

    def __init__(self, image: Image, selection: Selection, settings: Settings) -> None:
        self._image, self._selection, self._settings = image, selection, settings
        self._pieces: list[_Piece] = []
        self._boxes = np.zeros((0, 4), int)  # Theirs, to be searched quickly.

    def heal(self, points: np.ndarray) -> tuple[list[Painted], np.ndarray]:
        """The patches, and the points that have nothing to go by."""
        self._smallest = max(_SMALLEST, math.isqrt(points.shape[1] // _MOST_PIECES))
        left = self._copy_onto(points, _LARGEST, _REACH)
        if len(whole := self._pieces) == 1 and max(whole[0].patch.box.size) > _MEDIUM:
            # One patch keeps a texture intact. But only small ones follow lines that converge.
            self._pieces, self._boxes = [], self._boxes[:0]
            missed = self._copy_onto(points, _MEDIUM, 2 * _REACH).size
            if (
                missed
                or np.mean([each.misfit for each in self._pieces]) >= _BETTER * whole[0].misfit
            ):
                self._pieces, self._boxes = whole, np.array([whole[0].patch.box])
        patches = [piece.patch for piece in self._pieces]
        if left.size:
            box = _box_of(left)
            selected = _map_of(left, box)
            colours = self._solve(self._so_far(box)[0], None, box, selected)
            solved = selected & ~np.isnan(colours[..., 0])
            patches += [Painted(box, solved, colours)] * bool(solved.any())
            left = left[:, ~solved[left[0] - box.top, left[1] - box.left]]
        return patches, left

    def _copy_onto(self, points: np.ndarray, largest: int, reach: int) -> np.ndarray:
        """Return the points for which there is no patch."""
        box = _box_of(points)
        side = max(box.size)
        thinness = side**2 / points.shape[1]
        if side <= _LONGEST_THIN or (side <= largest and thinness <= _THIN):
            copied, hopeless = self._copy_patch(box, _map_of(points, box), reach)
            if copied:
                return points[:, :0]
            if hopeless or side <= self._smallest:
                return points
        axis = int(box.size[1] == side)
        first = points[axis] < box[2 * axis] + side // 2
        halves = [points[:, first], points[:, ~first]]
        if thinness <= 4 * _THIN:  # Or else both lie along known pixels.
            halves.sort(key=lambda half: -self._so_far(_box_of(half))[0].known.sum())
        return np.hstack([self._copy_onto(half, largest, reach) for half in halves])

    def _original(self, box: Box) -> Excerpt:
        """The image on a box and its ring. What may not be copied is unknown, and 0."""
        excerpt = cut(self._image, box, precision(self._image), see_through=True)
        selected = on_box(self._selection.pixels, self._selection.box, excerpt.reach)
        unknown = selected | ~excerpt.shown
        if self._image.array.dtype.kind == "f":
            tame = np.abs(excerpt.colours) <= min(
                LARGEST, float(np.finfo(excerpt.colours.dtype).max)
            )
            if not tame.all():
                excerpt.extent(next_to(selected) & ~unknown)  # Only the rim must be finite.
                unknown |= ~tame.all(axis=2)
        excerpt.colours[unknown] = 0
        return excerpt._replace(unknown=unknown, opaque=None)

    def _so_far(self, box: Box) -> tuple[Excerpt, list[_Piece]]:
        """The same with the pieces that it meets, and those."""
        excerpt, (top, bottom, left, right) = self._original(box), self._boxes.T
        meets = (
            (top <= box.bottom) & (bottom >= box.top) & (left <= box.right) & (right >= box.left)
        )
        met = [self._pieces[number] for number in np.flatnonzero(meets)]
        assert excerpt.unknown is not None
        for (at, selected, colours), _, _ in met:
            healed = on_box(selected, at, excerpt.reach)
            excerpt.colours[healed] = on_box(colours, at, excerpt.reach)[healed]
            excerpt.unknown[healed] = False
        return excerpt, met

    def _copy_patch(self, box: Box, selected: np.ndarray, reach: int) -> tuple[bool, bool]:
        """Whether it found a patch; and if not, whether smaller pieces would find none either."""
        side = max(box.size)
        width = min(max(side // 4, 3), 8 + side // 16)  # Of the surroundings that are compared.
        excerpt, met = self._so_far(box.grown(width - 1))
        inner = box.seen_from(excerpt.reach)
        distance = ndimage.distance_transform_cdt(~on_box(selected, box, excerpt.reach), "taxicab")
        weights = np.maximum(width + 1 - distance, 0) * excerpt.known
        if not weights[distance == 1].any():
            return False, True
        # Deep in a hole there is little to copy nearby, so look where a neighbour was found.
        reach += round(_REACH_PER_SIDE * side) + width
        for centre in [box, *(piece.origin for piece in met[-1:])]:
            nearby = self._original(centre.grown(reach).within(self._image.box))
            if nearby.known.mean() > 0.3:
                break
        origins = (piece.origin.seen_from(nearby.reach) for piece in self._pieces[-40:])
        used = [(each.top - inner.top, each.left - inner.left) for each in origins]
        hole = Hole(excerpt.colours, weights, distance <= 1)
        if (match := best_match(hole, nearby.colours, nearby.known, used)) is None:
            room = ndimage.minimum_filter(nearby.known, self._smallest // 2 + 2, mode="constant")
            return False, not room.any()
        patch = nearby.colours[excerpt.reach.seen_from(excerpt.reach).moved(*match.corner).slices]
        _extend(excerpt, patch, distance == 1)
        painted = Painted(box, selected, self._solve(excerpt, patch, box, selected))
        origin = inner.moved(*match.corner).moved(nearby.reach.top, nearby.reach.left)
        self._pieces.append(_Piece(painted, origin, match.misfit))
        self._boxes = np.vstack([self._boxes, box])
        return True, False

    def _solve(self, excerpt: Excerpt, patch: Any, box: Box, selected: np.ndarray) -> np.ndarray:
        """Clone a patch of the excerpt's size; or with None, fill smoothly."""
        back = excerpt._replace(box=box, unknown=excerpt.unknown if patch is None else None)
        front = None if patch is None else back._replace(colours=np.ascontiguousarray(patch))
        used = [each.colours for each in (front, back) if each]
        spread = max(float(each.max()) for each in used) - min(float(each.min()) for each in used)
        placement = Placement(Selection(box, selected), box, box)
        settings = relative(self._settings, self._image, spread)
        return clone_excerpts(Scene(None, self._image), placement, front, back, settings)


def _extend(excerpt: Excerpt, patch: np.ndarray, rim: np.ndarray) -> None:
    """Where the rim is not known yet, give it the patch, shifted as the known rim near it is."""
    known, missing = rim & excerpt.known, rim & ~excerpt.known
    if missing.any():
        step = np.count_nonzero(known) // 1000 + 1
        squares = cdist(np.argwhere(missing), np.argwhere(known)[::step], "sqeuclidean")
        weights = (squares + 4) ** -1.5
        shifts = (excerpt.colours[known] - patch[known])[::step]
        # The shift fades, or else colours would drift from piece to piece.
        weights *= (0.5 ** (np.sqrt(squares.min(axis=1)) / _FADE) / weights.sum(axis=1))[:, None]
        excerpt.colours[missing] = patch[missing] + weights @ shifts
