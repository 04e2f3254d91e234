"""`integrate`, `clone_volume` and `blend_mosaic` in plain SciPy. It uses none of fastpie."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.ndimage import distance_transform_edt
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu


def differences_of(f, dimensions, wrap=()):
    return [
        np.roll(f, -1, axis) - f if axis in wrap else np.diff(f, axis=axis)
        for axis in range(dimensions)
    ]


def edges_within(selected, wrap=()):
    return [
        (selected & np.roll(selected, -1, axis)).take(range(n - (axis not in wrap)), axis)
        for axis, n in enumerate(selected.shape)
    ]


def terms(shape, differences, weights, wrap=()):
    """The matrix that takes differences, with a row for each term; their values and weights."""
    cells, rows = np.arange(np.prod(shape)).reshape(shape), []
    for axis, (v, w) in enumerate(zip(differences, weights, strict=True)):
        count = range(shape[axis] - (axis not in wrap))
        start, end = cells.take(count, axis), np.roll(cells, -1, axis).take(count, axis)
        w = np.broadcast_to(w, start.shape).ravel()
        v = np.reshape(v, (start.size, v.shape[-1] if v.ndim > len(shape) else 1))
        kept = (w > 0) & ~np.isnan(v).any(axis=1) & (start != end).ravel()
        rows.append((start.ravel()[kept], end.ravel()[kept], v[kept], w[kept]))
    start, end, v, w = map(np.concatenate, zip(*rows, strict=True))
    identity = sparse.eye_array(cells.size, format="csr")
    return identity[end] - identity[start], v.astype(float), w.astype(float)


def integrate(differences, weights=None, data=None, data_weight=1.0, wrap=()):
    dimensions, full = len(differences), list(differences[0].shape)
    full[0] += 0 not in wrap
    shape = full[:dimensions]
    D, v, w = terms(shape, differences, weights or [1] * dimensions, wrap)
    n = D.shape[1]
    data = np.broadcast_to(np.nan if data is None else data, full).reshape(n, -1)
    pull = np.where(np.isnan(data).any(axis=1), 0, np.broadcast_to(data_weight, shape).ravel())
    fixed, data = np.isinf(pull), np.nan_to_num(data).astype(float)
    unused = (abs(D).sum(axis=0) == 0) & (pull == 0)
    laplacian = D.T @ sparse.diags_array(w) @ D
    _, part = connected_components(laplacian)
    floating = np.bincount(part, pull > 0) == 0
    heaviest = np.argsort(-laplacian.diagonal())
    free, pull = ~fixed, np.where(fixed, 0.0, pull)
    free[heaviest[np.unique(part[heaviest], return_index=True)[1]][floating]] = False

    f = np.where(fixed[:, None], data, 0).astype(np.longdouble)
    if free.any():
        A = sparse.csc_array((laplacian + sparse.diags_array(pull)).tocsr()[free][:, free])
        lu = splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        for _ in range(3):  # With weights of many sizes, one solve is not exact enough to judge by.
            residual = D.T @ (w[:, None] * (v - D @ f)) + pull[:, None] * (data - f)
            f[free] += lu.solve(residual[free].astype(float))
    f = f.astype(float)
    for channel in f.T:
        channel -= (floating * np.bincount(part, channel) / np.bincount(part))[part]
    f[unused] = np.nan
    return f.reshape(full)


def placed(image, offset, shape, wrap=()):
    """On a canvas of NaN."""
    canvas = np.full((*shape, *image.shape[len(shape) :]), np.nan)
    there = [np.arange(n) + at for n, at in zip(image.shape, offset, strict=False)]
    there = [at % shape[axis] if axis in wrap else at for axis, at in enumerate(there)]
    inside = [(at >= 0) & (at < n) for at, n in zip(there, shape, strict=True)]
    canvas[np.ix_(*(at[n] for at, n in zip(there, inside, strict=True)))] = image[np.ix_(*inside)]
    return canvas


def clone_volume(source, target, mask, offset, mode="normal", falloff=None, spacing=(1, 1, 1)):
    """For grey volumes in one unit, and a mask of booleans or weights on the source."""
    g, t = placed(source, offset, target.shape), target.astype(float)
    w, field = np.nan_to_num(placed(mask, offset, target.shape)), []
    for axis, (ours, theirs) in enumerate(
        zip(differences_of(g, 3), differences_of(t, 3), strict=True)
    ):
        ours = np.nan_to_num(ours)
        larger = np.where(abs(theirs) > abs(ours), theirs, ours)
        wanted = {"normal": ours, "mixed": larger, "average": (ours + theirs) / 2}[mode]
        share = np.maximum(np.delete(w, 0, axis), np.delete(w, -1, axis))
        field.append(share * wanted + (1 - share) * theirs)
    pull = np.where(w > 0, falloff**-2.0 if falloff else 0, np.inf)
    f = integrate(field, [n**-2.0 for n in spacing], np.where(w > 0, w * g + (1 - w) * t, t), pull)
    return np.nan_to_num(f) + t.mean() if (w > 0).all() and not falloff else f


def deepest(images, offsets, shape, wrap=()):
    depths = [
        placed(
            distance_transform_edt(np.pad(~np.isnan(image[..., 0]), 1))[1:-1, 1:-1], at, shape, wrap
        )
        for image, at in zip(images, offsets, strict=True)
    ]
    return np.nan_to_num(depths).argmax(axis=0)


def blend_mosaic(images, offsets, shape, labels=None, wrap=(), falloff=None):
    """For (H, W, C) images with NaN where they are unknown, as the result has.

    Seams on which images abut must be short: each has one step.
    """
    labels = deepest(images, offsets, shape, wrap) if labels is None else labels
    layers = np.array([placed(*each, shape, wrap) for each in zip(images, offsets, strict=True)])
    composite = layers[labels, *np.indices(shape)]

    def rise(k, pixel, first, axis):
        """Image k's own difference, from `first` steps beyond a pixel that it knows to the next."""
        here = np.subtract(pixel, offsets[k])
        here[list(wrap)] %= np.take(shape, list(wrap))
        pair = here + np.outer([first, first + 1], np.eye(2, dtype=int)[axis])
        if (pair >= 0).all() and (pair < images[k].shape[:2]).all():
            found = images[k][*pair[1]] - images[k][*pair[0]]
            return [] if np.isnan(found).any() else [found]
        return []

    jumps = [0 * each for each in differences_of(composite, 2, wrap)]
    for axis, jump in enumerate(jumps):
        seams, after = defaultdict(list), np.roll(labels, -1, axis)
        changes = (labels != after) | (axis in wrap)
        for p in map(
            tuple, np.argwhere(changes[: len(jump), : jump.shape[1]] & (jump[..., 0] == 0))
        ):
            q = tuple((p + np.eye(2, dtype=int)[axis]) % shape)
            across, a, b = composite[q] - composite[p], labels[p], labels[q]
            shared = rise(a, p, 0, axis) + rise(b, q, -1, axis)
            if a != b or not shared:
                beside = rise(a, p, -1, axis) + rise(b, q, 0, axis) or [0 * across]
                jump[p] = np.mean(shared or beside, axis=0) - across
                seams[a, b].append((p, bool(shared)))
        for edges in seams.values():
            step = np.median([jump[p] for p, _ in edges], axis=0)
            for p in (p for p, shared in edges if not shared):
                jump[p] = step
    pull = {"data": 0, "data_weight": falloff**-2.0} if falloff else {}
    return composite + np.nan_to_num(integrate(jumps, wrap=wrap, **pull))
