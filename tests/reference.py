"""The equation, written out with plain NumPy and SciPy. It imports nothing from fastpie."""

import functools

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

DEFAULT_TOL = {"uint8": 2e-3, "uint16": 1e-5, "float32": 1e-4, "float64": 1e-8}
TIE = 1e-14  # Of the values: closer differences are equal but for the rounding of luma or a scale.


def white(dtype):
    return np.iinfo(dtype).max if np.dtype(dtype).char in "BH" else 1


def onto(shape, image, offset):
    """`image` moved onto a canvas of zeros."""
    canvas = np.zeros(tuple(shape[:2]) + image.shape[2:], image.dtype)
    rows, cols = np.indices(image.shape[:2]) + np.reshape(offset, (2, 1, 1))
    inside = (rows >= 0) & (rows < shape[0]) & (cols >= 0) & (cols < shape[1])
    canvas[rows[inside], cols[inside]] = image[inside]
    return canvas


@functools.lru_cache(maxsize=2)
def _factors(values, rows, starts):
    A = sparse.csc_array(
        (np.frombuffer(values), *(np.frombuffer(i, np.intc) for i in (rows, starts)))
    )
    # Without SymmetricMode, a mask with pinholes takes fifteen times as long.
    options = {"SymmetricMode": True}
    return splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=2, panel_size=4, options=options)


def solve(A, b):
    """A is symmetric and positive definite. Cases in a row that share it share its factors."""
    A = sparse.csc_array(A, dtype=float)
    A.sum_duplicates()
    pattern = (each.astype(np.intc).tobytes() for each in (A.indices, A.indptr))
    return _factors(A.data.tobytes(), *pattern).solve(b)


def system(source, target, mask, offset=(0, 0), mode="normal", **options):
    """A, b, the selection on the target and the range of the values that were used.

    `mask` is boolean, in the source's frame. Options: monochrome, falloff, `opaque`, a
    boolean map of the source, and `weights`, a map of it from 0 to 1.
    """
    t = np.atleast_3d(target).astype(float)
    g = np.atleast_3d(source).astype(float)
    if white(source.dtype) != white(target.dtype):
        g = g * white(target.dtype) / white(source.dtype)
    if g.shape[2] == 3 and (options.get("monochrome") or t.shape[2] == 1):
        g = 0.299 * g[..., :1] + 0.587 * g[..., 1:2] + 0.114 * g[..., 2:]
    g = np.broadcast_to(onto(t.shape, g, offset), t.shape)
    shows = onto(t.shape, options.get("opaque", np.ones(mask.shape, bool)), offset)
    selected = onto(t.shape, mask, offset)
    weights = onto(t.shape, options.get("weights", mask * 1.0), offset)[..., None]

    rows, cols = selected.nonzero()
    n = rows.size
    number = np.full(selected.shape, -1)
    number[rows, cols] = np.arange(n)
    A, b, used = sparse.csr_array((n, n)), np.zeros((n, t.shape[2])), []
    for down, right in (0, 1), (1, 0), (0, -1), (-1, 0):
        r, c = rows + down, cols + right
        (k,) = ((r >= 0) & (r < t.shape[0]) & (c >= 0) & (c < t.shape[1])).nonzero()
        p, q = (rows[k], cols[k]), (r[k], c[k])
        both, free = shows[p] & shows[q], selected[q]
        v = np.where(both[:, None], g[p] - g[q], 0)
        used += [g[p][both], g[q][both], t[q][~free]]
        if mode != "normal":
            d = t[p] - t[q]
            used += [t[p], t[q]]
            larger = abs(d) > abs(v) + TIE * abs(g[p][both]).max(initial=0)
            v = np.where(larger, d, v) if mode == "mixed" else (v + d) / 2
        if "weights" in options:
            u = np.maximum(weights[p], weights[q])
            v = u * v + (1 - u) * (t[p] - t[q])
            used += [t[p]]
        b[k] += v + np.where(free[:, None], 0, t[q])
        A += sparse.coo_array((np.ones(k.size), (k, k)), (n, n))
        A -= sparse.coo_array((np.ones(free.sum()), (k[free], number[q][free])), (n, n))
    if options.get("falloff"):
        A += sparse.eye_array(n) / options["falloff"] ** 2
        b += (weights * g + (1 - weights) * t)[selected] / options["falloff"] ** 2
        used.append(g[selected])
    elif selected.all():
        used.append(t)
    values = np.concatenate([each.ravel() for each in used])
    return A, b, selected, np.ptp(values) if values.size else 0


def clone(source, target, mask, offset=(0, 0), mode="normal", **options):
    """The exact picture in float64, unrounded and unclipped; and the data's range."""
    A, b, selected, spread = system(source, target, mask, offset, mode, **options)
    exact = np.atleast_3d(target).astype(float)
    singular = selected.all() and not options.get("falloff")
    if singular:
        A = A + sparse.coo_array(([1.0], ([0], [0])), A.shape)
    if selected.any():
        f = solve(A, b)
        exact[selected] = f - f.mean(0) + exact.mean((0, 1)) if singular else f
    return exact.reshape(target.shape), white(target.dtype) if white(target.dtype) > 1 else spread


def clone_with_unknown(source, target, mask, offset=(0, 0), mode="normal", **options):
    """As `clone`, and third the pixels that were solved for. It goes pixel by pixel.

    Further options: `no_source` and `no_target`, the maps of the images' unknown pixels, and
    `guidance`, a pair of differences in place of the source's.
    """
    t, g = np.atleast_3d(target).astype(float), np.atleast_3d(source).astype(float)
    no_source = options.get("no_source", np.zeros(mask.shape, bool))
    g = np.where(no_source[..., None], 0, g) * white(target.dtype) / white(source.dtype)
    if g.shape[2] == 3 and (options.get("monochrome") or t.shape[2] == 1):
        g = 0.299 * g[..., :1] + 0.587 * g[..., 1:2] + 0.114 * g[..., 2:]
    g = np.broadcast_to(onto(t.shape, g, offset), t.shape)
    has_g, selected = onto(t.shape, ~no_source, offset), onto(t.shape, mask, offset)
    has_t = ~options.get("no_target", np.zeros(t.shape[:2], bool))
    shows = has_g & onto(t.shape, options.get("opaque", np.ones(mask.shape, bool)), offset)
    w = onto(t.shape, options.get("weights", mask * 1.0), offset)
    pull = options["falloff"] ** -2 if options.get("falloff") else 0
    slack = TIE * abs(g[shows]).max(initial=0)

    pixels = [tuple(p) for p in np.argwhere(selected)]
    number = {p: k for k, p in enumerate(pixels)}
    entries, b, used = [], np.zeros((len(pixels), t.shape[2])), []
    held = np.zeros(selected.shape, bool)
    for k, p in enumerate(pixels):
        for axis, step in (0, 1), (0, -1), (1, 1), (1, -1):
            q = (p[0] + step * (axis == 0), p[1] + step * (axis == 1))
            if not (0 <= q[axis] < t.shape[axis] and (selected[q] or has_t[q])):
                continue
            v = d = np.zeros(t.shape[2])
            if "guidance" in options:
                v = -step * np.atleast_3d(options["guidance"][axis])[min(p, q)]
                used += [t[p] + v] if has_t[p] else []
            elif shows[p] and shows[q]:
                v = g[p] - g[q]
                used += [g[p], g[q]]
            if has_t[p] and has_t[q] and (mode != "normal" or "weights" in options):
                d = t[p] - t[q]
                used += [t[p], t[q]]
            if mode != "normal":
                v = np.where(abs(d) > abs(v) + slack, d, v) if mode == "mixed" else (v + d) / 2
            u = max(w[p], w[q])
            b[k] += u * v + (1 - u) * d
            entries.append((k, k, 1))
            if selected[q]:
                entries.append((k, number[q], -1))
            else:
                b[k], held[p] = b[k] + t[q], True
                used.append(t[q])
        if pull and (has_g[p] or has_t[p]):
            ours, theirs = g[p] if has_g[p] else t[p], t[p] if has_t[p] else g[p]
            b[k], held[p] = b[k] + pull * (w[p] * ours + (1 - w[p]) * theirs), True
            entries.append((k, k, pull))
            used.append(ours)

    labels, count = ndimage.label(selected)
    floating = [labels == n for n in range(1, count + 1) if not held[labels == n].any()]
    entries += [(number[tuple(np.argwhere(part)[0])],) * 2 + (1,) for part in floating]
    exact, solved = t.copy(), selected.copy()
    if pixels:
        rows, cols, values = zip(*entries, strict=True)
        exact[selected] = solve(sparse.coo_array((values, (rows, cols)), (len(b), len(b))), b)
    for part in floating:
        known, image = (part & has_t, t) if (part & has_t).any() else (part & shows, g)
        if known.any():
            exact[part] += (image[known] - exact[known]).mean(axis=0)
            used += list(image[known])
        else:
            exact[part], solved[part] = t[part], False
    spread = white(target.dtype) if white(target.dtype) > 1 else np.ptp(used or [0])
    return exact.reshape(target.shape), spread, solved


def assert_meets(result, expected, tol=None):
    """`result` is within `tol` of what `clone` gave, but for the rounding of its dtype."""
    exact, spread = expected
    allowed = (tol or DEFAULT_TOL[result.dtype.name]) * spread
    if result.dtype.kind == "u":
        exact, allowed = exact.clip(0, white(result.dtype)), allowed + 0.5
        assert abs(result - exact.round()).max() <= max(1, allowed)
    else:
        allowed += 4 * np.finfo(result.dtype).eps * abs(exact).max()
    assert result.shape == exact.shape
    assert abs(result - exact).max() <= allowed


def guided(target, mask, d_rows, d_cols):
    """The least-squares fit of the selected pixels to the differences, in float64."""
    t = np.atleast_3d(target).astype(float)
    height, width, channels = t.shape

    def steps(n):
        return sparse.eye_array(n, k=1, format="csr")[:-1] - sparse.eye_array(n, format="csr")[:-1]

    down = sparse.kron(steps(height), sparse.eye_array(width))
    D = sparse.vstack([down, sparse.kron(sparse.eye_array(height), steps(width))], "csc")
    v = np.concatenate([np.reshape(d, (-1, channels)) for d in (d_rows, d_cols)])
    f, free = t.reshape(-1, channels), mask.ravel()
    mean, A = f.mean(axis=0), D[:, free].T @ D[:, free]
    if free.all():
        A = A + sparse.coo_array(([1.0], ([0], [0])), A.shape)
    f[free] = solve(A, D[:, free].T @ (v - D[:, ~free] @ f[~free]))
    return (f - f.mean(axis=0) + mean if free.all() else f).reshape(target.shape)
