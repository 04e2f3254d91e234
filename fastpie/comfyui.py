"""Nodes for ComfyUI. A file in its `custom_nodes` folder with this line installs them::

    from fastpie.comfyui import *

Images are tensors of shape (N, H, W, C) from 0 to 1, and masks have shape (N, H, W) or (H, W).
Only a node that runs imports PyTorch.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastpie

from ._errors import InputError
from ._names import CORRECTIONS, MODES

__all__ = ["NODE_CLASS_MAPPINGS", "NODE_DISPLAY_NAME_MAPPINGS"]

_TOL = 1e-3  # A quarter of a level of the 8-bit file that ComfyUI saves.
_FARTHEST = 16384  # ComfyUI's largest resolution.


def _position(what: str) -> dict[str, Any]:
    limits = {"default": 0, "min": -_FARTHEST, "max": _FARTHEST}
    return {
        "x": ("INT", limits | {"tooltip": f"The column of {what}'s left edge."}),
        "y": ("INT", limits | {"tooltip": f"The row of {what}'s top edge."}),
    }


def _switch(default: bool, tooltip: str) -> tuple[str, dict[str, Any]]:
    return "BOOLEAN", {"default": default, "tooltip": tooltip}


def _map_batch(edit: Callable[..., np.ndarray], mask: Any, **images: Any) -> tuple[Any]:
    """Call `edit(*images, mask)` on each item. The last image is the one that is edited."""
    import torch

    *_, last = batches = [each.detach().cpu().float() for each in images.values()]
    for name, batch in zip(images, batches, strict=True):
        if batch.ndim != 4 or not len(batch):
            raise InputError(f"{name} must have shape (N, H, W, C); got {tuple(batch.shape)}")
    masks = [None]
    if mask is not None:
        mask = mask.detach().cpu().float().reshape(-1, 1, *mask.shape[-2:])
        if all(mask.shape[2:] != each.shape[1:3] for each in batches):  # As ComfyUI's nodes do.
            mask = torch.nn.functional.interpolate(mask, batches[0].shape[1:3], mode="bilinear")
        masks = list(mask[:, 0].clamp(0, 1).numpy())
    stacks = [*(each.numpy() for each in batches), masks]
    count = max(map(len, stacks))
    if any(len(each) not in (1, count) for each in stacks):
        sizes = ", ".join(
            f"{name} has {len(each)}"
            for name, each in zip([*images, "mask"], stacks, strict=True)
            if each[0] is not None
        )
        raise InputError(f"each batch must have the same number of items, or one; {sizes}")
    results = np.empty((count, *last.shape[1:]), np.float32)
    for k, result in enumerate(results):
        item = [each[k % len(each)] for each in stacks]
        edit(*item, tol=_TOL, out=result)
        if result.min() < 0 or result.max() > 1:
            np.clip(result, 0, 1, out=result, where=result != item[-2])
    return (torch.from_numpy(results).to(list(images.values())[-1].device),)


class _Node:
    CATEGORY = "image/fastpie"
    RETURN_TYPES = ("IMAGE",)
    FUNCTION = "run"


class PasteBackNode(_Node):
    DESCRIPTION = "Puts an inpainted crop back into its image, without colour drift or a seam."

    @classmethod
    def INPUT_TYPES(cls) -> dict[str, Any]:
        return {
            "required": {
                "edited": ("IMAGE", {"tooltip": "The crop, at the scale that it was cut at."}),
                "image": ("IMAGE", {"tooltip": "The image that it was cut from."}),
                **_position("the crop"),
                "match": _switch(True, "Undo the model's colour drift first."),
            },
            "optional": {"mask": ("MASK", {"tooltip": "Where to paste; it may be feathered."})},
        }

    def run(
        self, edited: Any, image: Any, x: int = 0, y: int = 0, match: bool = True, mask: Any = None
    ) -> tuple[Any]:
        paste = partial(fastpie.paste_back, offset=(y, x), match=match)
        return _map_batch(paste, mask, edited=edited, image=image)


class SeamlessCloneNode(_Node):
    DESCRIPTION = "Blends the masked part of one image into another, with no seam."

    @classmethod
    def INPUT_TYPES(cls) -> dict[str, Any]:
        share = {"default": 0.0, "min": 0.0, "max": 1.0, "step": 0.05}
        return {
            "required": {
                "source": ("IMAGE", {"tooltip": "The image to take from."}),
                "target": ("IMAGE", {"tooltip": "The image to blend it into."}),
                **_position("the source"),
                "mode": (list(MODES), {"tooltip": "mixed keeps the target's stronger details."}),
                "correction": (list(CORRECTIONS), {"tooltip": "gain suits another exposure."}),
                "keep_color": ("FLOAT", share | {"tooltip": "The share that the object keeps."}),
                "soft": _switch(False, "Read the mask as weights."),
            },
            "optional": {"mask": ("MASK", {"tooltip": "A loose outline of the object."})},
        }

    def run(
        self, source: Any, target: Any, x: int = 0, y: int = 0, mask: Any = None, **look: Any
    ) -> tuple[Any]:
        def clone(front: Any, back: Any, outline: Any, **settings: Any) -> np.ndarray:
            if look.get("correction") == "gain":  # Resampling overshoots black.
                front, back = front.clip(0), back.clip(0)
            return fastpie.seamless_clone(front, back, outline, (y, x), **look, **settings)

        return _map_batch(clone, mask, source=source, target=target)


class HealNode(_Node):
    DESCRIPTION = "Replaces the masked blemishes with texture from nearby."

    @classmethod
    def INPUT_TYPES(cls) -> dict[str, Any]:
        return {"required": {"image": ("IMAGE",), "mask": ("MASK", {"tooltip": "The blemishes."})}}

    def run(self, image: Any, mask: Any) -> tuple[Any]:
        return _map_batch(fastpie.heal, mask, image=image)


#: The nodes, by the names that workflows store.
NODE_CLASS_MAPPINGS = {
    "FastpiePasteBack": PasteBackNode,
    "FastpieSeamlessClone": SeamlessCloneNode,
    "FastpieHeal": HealNode,
}
#: Their titles.
NODE_DISPLAY_NAME_MAPPINGS = {
    "FastpiePasteBack": "Paste Back (fastpie)",
    "FastpieSeamlessClone": "Seamless Clone (fastpie)",
    "FastpieHeal": "Heal (fastpie)",
}
