"""A mask that remembers the work done for it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.recent import Recent
from .box import Box
from .dtypes import white
from .masks import VOLUME_ADVICE, Mask, Selection, counting_plane, mask_array, read_mask, weigh
from .options import check_channel_axis

_PLACEMENTS_KEPT = 8  # A robust clone keeps two things for each.


class Region:
    """A prepared mask, for dragging and video. It is accepted wherever a mask is.

    It keeps what depends on the mask alone: the multigrid levels, or with ``solver="direct"``
    the factorisation. Each call may bring a new source, target or offset. A placement that
    touches or overhangs the target's edge has an equation of its own; the last few are kept.

    A region can be shared between threads. It pickles as its mask, without the prepared work.

    Parameters
    ----------
    mask : array_like, shape (H, W) or (H, W, C)
        As for `seamless_clone`. It is copied, so later changes to it have no effect.
        Its weights are kept, for calls with ``soft=True``.
    channel_axis : int
        Of a 3-D mask.

    See Also
    --------
    clone_many : Frames that are all in memory, on all cores.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> region = fastpie.Region(np.ones((8, 8), bool))
    >>> source, target = np.zeros((8, 8)), np.ones((40, 40))
    >>> frames = [fastpie.seamless_clone(source, target, region, (5, x)) for x in range(30)]
    """

    def __init__(self, mask: "ArrayLike | Region", *, channel_axis: int = -1) -> None:
        self._hard: Mask
        self._levels: np.ndarray | None  # The mask's plane, unless soft=True reads it as hard.
        if isinstance(mask, Region):
            self._hard, self._levels = mask._hard, mask._levels
        else:
            array = mask_array(mask, axis=check_channel_axis(channel_axis))
            plane, (shape, found, doubt, _) = counting_plane(array), read_mask(array, soft=False)
            self._hard = Mask(shape, found and found._replace(pixels=found.pixels.copy()), doubt)
            two_levels = np.count_nonzero(plane) == np.count_nonzero(plane == white(plane.dtype))
            self._levels = None if two_levels else plane.copy()
        self._forget()

    def _forget(self) -> None:
        self._soft: Mask | None = None
        self._hard = self._hard._replace(prepared=Recent(_PLACEMENTS_KEPT))

    def _read(self, soft: bool) -> Mask:
        if not soft or self._levels is None:
            return self._hard
        if self._soft is None:
            doubt = self._hard.doubt if VOLUME_ADVICE in (self._hard.doubt or "") else None
            self._soft = Mask(self.shape, weigh(self._levels), doubt, Recent(_PLACEMENTS_KEPT))
        return self._soft

    @property
    def shape(self) -> tuple[int, int]:
        """The mask's height and width."""
        return self._hard.shape[0], self._hard.shape[1]

    def to_array(self) -> np.ndarray:
        """Map the pixels that the mask selects.

        Returns
        -------
        ndarray of bool, shape (H, W)

        Examples
        --------
        >>> import fastpie
        >>> fastpie.Region([[0, 40, 200, 255]]).to_array()
        array([[False, False,  True,  True]])
        """
        selected = np.zeros(self.shape, bool)
        if (found := self._hard.selection) is not None:
            selected[found.box.slices] = found.pixels
        return selected

    def __getstate__(self) -> dict[str, Any]:
        # Plain types only, so that a pickle outlives changes to the private classes.
        shape, found, doubt, _ = self._hard
        selected = found and (tuple(found.box), found.pixels)
        return {"shape": shape, "selected": selected, "doubt": doubt, "levels": self._levels}

    def __setstate__(self, state: dict[str, Any]) -> None:
        found = state["selected"] and Selection(Box(*state["selected"][0]), state["selected"][1])
        self._hard = Mask(state["shape"], found, state.get("doubt"))
        self._levels = state.get("levels")
        self._forget()

    def __repr__(self) -> str:
        return f"<fastpie.Region of shape {self.shape}>"


Region.__module__ = "fastpie"
