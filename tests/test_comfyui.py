"""The nodes, called with tensors as ComfyUI calls them."""

import numpy as np
import pytest

import fastpie

from .test_retouch import ASTRONAUT, disc, drifted, error
from .test_tensors import torch

INSTALLED = {}
exec("from fastpie.comfyui import *", INSTALLED)
IMAGES = np.stack([ASTRONAUT[40:140, 150:260], ASTRONAUT[300:400, 100:210]])
CROPS = IMAGES[:, 10:90, 20:100]
MASK = torch.tensor(disc((80, 80), 40, 40, 25)).float()


def batch(images):
    return torch.tensor(np.asarray(images)) / 255


def run(name, **inputs):
    """With each widget at its default, and by the attributes that ComfyUI reads."""
    node = INSTALLED["NODE_CLASS_MAPPINGS"][name]
    assert name in INSTALLED["NODE_DISPLAY_NAME_MAPPINGS"] and node.RETURN_TYPES == ("IMAGE",)
    declared = node.INPUT_TYPES()
    assert inputs.keys() <= declared["required"].keys() | declared.get("optional", {}).keys()
    for key, (kind, *options) in declared["required"].items():
        if key not in inputs:
            inputs[key] = kind[0] if isinstance(kind, list) else options[0]["default"]
    (result,) = getattr(node(), node.FUNCTION)(**inputs)
    assert result.dtype == torch.float32 and 0 <= result.min() <= result.max() <= 1
    return result.numpy() * 255


def test_one_mask_serves_a_batch_of_crops():
    edited, images = batch([drifted(each) for each in CROPS]), batch(IMAGES)
    result = run("FastpiePasteBack", edited=edited, image=images, x=20, y=10, mask=MASK[None])
    assert error(result, IMAGES, np.s_[:, 35:65, 45:75]) < 1.5 and images.equal(batch(IMAGES))


def test_a_clone_takes_its_options_and_a_mask_of_another_size():
    inputs = {"source": 0.3 * batch(CROPS[:1]), "target": batch(IMAGES[:1]), "x": 20, "y": 10}
    result = run("FastpieSeamlessClone", **inputs, mask=MASK[::2, ::2], correction="gain")
    assert error(result, IMAGES[:1], np.s_[:, 35:65, 45:75]) < 2


def test_one_image_is_healed_by_each_mask():
    stripes = np.tile(np.uint8([50, 50, 200, 200]), (60, 15))[..., None].repeat(3, axis=2)
    spots = np.stack([disc((60, 60), 20, 20, 5), disc((60, 60), 40, 40, 5)])
    image = batch([stripes * ~spots.any(axis=0)[..., None]])
    result = run("FastpieHeal", image=image, mask=torch.tensor(spots).float())
    assert abs(result - stripes)[spots].max() < 1 and not result[spots[::-1]].any()
    with pytest.raises(fastpie.InputError, match="image has 3, mask has 2"):
        run("FastpieHeal", image=image.repeat(3, 1, 1, 1), mask=torch.tensor(spots).float())
