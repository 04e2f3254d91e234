"""Lays the seams where the tiles agree: each tile in turn joins the others along a minimum cut."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from .._inputs.tiles import MosaicCanvas
from .cells import Thumbnail, disagreement, groups, middle

_NEGLIGIBLE = (
    0.005  # Of the overlap's range: so much disagreement costs like one more step of seam.
)
_STEP, _DEAREST = 4, 20_000  # The flow needs whole numbers.
_EMPTY, _OLD, _NEW = -3, -2, -1  # What a cell is, if it is no node of the graph.


def _neighbours(cells: np.ndarray, grid: MosaicCanvas) -> np.ndarray:
    """Four for each cell, or the cell itself beyond the edge."""
    rows, columns = np.divmod(cells, grid.shape[1])
    around = rows + np.array([[-1], [1], [0], [0]]), columns + np.array([[0], [0], [-1], [1]])
    modes = ["wrap" if axis in grid.wrap else "clip" for axis in (0, 1)]
    return np.ravel_multi_index(around, grid.shape, modes)  # type: ignore[call-overload]


def _new_side(costs: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The nodes on the new tile's side of the cheapest seam. `around` has their neighbours."""
    count = len(costs)
    own = np.broadcast_to(np.arange(count), around.shape)
    used = (around != _EMPTY) & (around != own)
    own, other = own[used], around[used]
    capacities = costs[own] + costs[np.where(other < 0, own, other)]
    source, sink = count + 1, count
    ends = np.where(other == _NEW, [[source], [0]] + own * [[0], [1]], [own, other % (count + 2)])
    graph = sparse.csr_array((capacities, tuple(ends.astype(np.int32))), (count + 2, count + 2))
    spare = graph - maximum_flow(graph, source, sink).flow
    reached = breadth_first_order(spare > 0, source, return_predecessors=False)
    return reached[reached < count]


def cut_seams(
    grid: MosaicCanvas, thumbnails: list[Thumbnail], pictures: Iterable[np.ndarray]
) -> np.ndarray:
    """For each cell of the grid, its tile. `pictures` are the thumbnails' means, as matched."""
    count, first = grid.shape[0] * grid.shape[1], thumbnails[0].means
    labels, nodes = np.full(count, -1, np.int32), np.full(count, _EMPTY, np.int32)
    colours, depths = np.zeros((count, first.shape[2]), first.dtype), np.zeros(count, np.float32)
    for k, (thumbnail, picture) in enumerate(zip(thumbnails, pictures, strict=True)):
        known = thumbnail.known
        cells, values = thumbnail.cells[known], picture[known]
        depth = ndimage.distance_transform_cdt(np.pad(known, 1))[1:-1, 1:-1][known]
        taken = labels[cells] < 0
        if (shared := np.flatnonzero(~taken)).size:
            overlap, misfit = cells[shared], np.empty(shared.size)
            for group in groups(labels[overlap]):
                pair = values[shared[group]], colours[overlap[group]]
                misfit[group] = abs(disagreement(*pair)).max(axis=1)
            nodes[cells], nodes[overlap] = _NEW, np.arange(shared.size)
            around = nodes[_neighbours(overlap, grid)]
            spread = np.ptp([values[shared], colours[overlap]])
            misfit /= _NEGLIGIBLE * spread + 2 * middle(misfit) or 1
            # The faint fringe of a thing may lie in the next cell.
            misfit = np.maximum(misfit, np.where(around < 0, 0, misfit[around.clip(0)]).max(0) / 4)
            off_centre = abs(depth[shared] - depths[overlap]) / (depth[shared] + depths[overlap])
            costs = _STEP * (1 + 2 * off_centre + misfit.clip(max=_DEAREST) ** 2)
            taken[shared[_new_side(costs.clip(max=_DEAREST).astype(np.int32), around)]] = True
        labels[cells[taken]], colours[cells[taken]] = k, values[taken]
        nodes[cells], depths[cells] = _OLD, np.maximum(depths[cells], depth)
    labels = labels.reshape(grid.shape)
    if not 0 < np.count_nonzero(labels < 0) < count:
        return labels
    # Cells along the outline, which no tile fills, follow their neighbours.
    return np.where(labels < 0, ndimage.maximum_filter(labels, 3), labels)
