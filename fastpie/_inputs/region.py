"""A mask that remembers the work done for it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.recent import Recent
from .box import Box
from .masks import Selection, mask_plane, select

_PLACEMENTS_KEPT = 4


class Region:
    """A prepared mask, for dragging and video. It is accepted wherever a mask is.

    It keeps what depends on the mask alone: the multigrid levels, or with ``solver="direct"``
    the factorisation. Each call may bring a new source, target or offset. A placement that
    touches or overhangs the target's edge has an equation of its own; the last four are kept.

    A region can be shared between threads. It pickles as its mask, without the prepared work.

    Parameters
    ----------
    mask : array_like, shape (H, W) or (H, W, C)
        As for `seamless_clone`. It is copied, so later changes to it have no effect.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> region = fastpie.Region(np.ones((8, 8), bool))
    >>> source, target = np.zeros((8, 8)), np.ones((40, 40))
    >>> frames = [fastpie.seamless_clone(source, target, region, (5, x)) for x in range(30)]
    """

    def __init__(self, mask: "ArrayLike | Region") -> None:
        self._shape: tuple[int, int]
        self._selection: Selection | None
        if isinstance(mask, Region):
            self._shape, self._selection = mask._shape, mask._selection
        else:
            plane = mask_plane(mask)
            found = select(plane)
            self._shape = plane.shape[0], plane.shape[1]
            self._selection = found and found._replace(pixels=found.pixels.copy())
        self._problems: Recent[Any] = Recent(_PLACEMENTS_KEPT)

    @property
    def shape(self) -> tuple[int, int]:
        """The mask's height and width."""
        return self._shape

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
        selected = np.zeros(self._shape, bool)
        if self._selection is not None:
            selected[self._selection.box.slices] = self._selection.pixels
        return selected

    def __getstate__(self) -> dict[str, Any]:
        # Plain types only, so that a pickle outlives changes to the private classes.
        found = self._selection
        return {"shape": self._shape, "selected": found and (tuple(found.box), found.pixels)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        found = state["selected"]
        self._shape, self._problems = state["shape"], Recent(_PLACEMENTS_KEPT)
        self._selection = found and Selection(Box(*found[0]), found[1])

    def __repr__(self) -> str:
        return f"<fastpie.Region of shape {self._shape}>"


Region.__module__ = "fastpie"
