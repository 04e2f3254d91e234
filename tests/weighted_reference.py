"""`integrate`, `clone_volume` and `blend_mosaic` in plain SciPy. It uses none of fastpie."""

import numpy as np
from scipy import sparse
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
    for here in np.ndindex(image.shape[: len(shape)]):
        there = np.add(here, offset)
        there[list(wrap)] %= np.take(shape, list(wrap))
        if (there >= 0).all() and (there < shape).all():
            canvas[tuple(there)] = image[here]
    return canvas


def clone_volume(source, target, mask, offset, mode="normal", falloff=None, spacing=(1, 1, 1)):
    """For grey volumes in one unit, and a boolean mask on the source."""
    g, t = placed(source, offset, target.shape), target.astype(float)
    selected = placed(mask, offset, target.shape) == 1
    field = []
    for ours, theirs in zip(differences_of(g, 3), differences_of(t, 3), strict=True):
        ours = np.nan_to_num(ours)
        larger = np.where(abs(theirs) > abs(ours), theirs, ours)
        field.append({"normal": ours, "mixed": larger, "average": (ours + theirs) / 2}[mode])
    pull = np.where(selected, falloff**-2.0 if falloff else 0, np.inf)
    f = integrate(field, [length**-2.0 for length in spacing], np.where(selected, g, t), pull)
    return np.nan_to_num(f) + t.mean() if selected.all() and not falloff else f


def blend_mosaic(images, offsets, shape, labels=None, wrap=()):
    """For (H, W, C) images with NaN where they are unknown, as the result has."""
    layers = np.array([placed(*each, shape, wrap) for each in zip(images, offsets, strict=True)])
    if labels is None:
        depths = []
        for image, offset in zip(images, offsets, strict=True):
            outside = np.argwhere(np.pad(np.isnan(image[..., 0]), 1, constant_values=True)) - 1
            gaps = np.indices(image.shape[:2]).transpose(1, 2, 0)[:, :, None] - outside
            depths.append(placed(np.square(gaps).sum(axis=3).min(axis=2), offset, shape, wrap))
        labels = np.nan_to_num(depths).argmax(axis=0)
    rows, cols = np.indices(shape)
    composite, field = layers[labels, rows, cols], []
    for axis in 0, 1:
        steps = np.roll(layers, -1, axis + 1) - layers
        pair = np.array([steps[each, rows, cols] for each in (labels, np.roll(labels, -1, axis))])
        mean = np.nansum(pair, axis=0) / (~np.isnan(pair)).sum(axis=0).clip(1)
        mean[np.isnan(composite + np.roll(composite, -1, axis))] = np.nan
        field.append(mean.take(range(shape[axis] - (axis not in wrap)), axis))
    own = integrate(differences_of(composite, 2, wrap), wrap=wrap)  # Less each part's mean.
    return composite + np.nan_to_num(integrate(field, wrap=wrap) - own)
