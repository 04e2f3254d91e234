"""Real PyTorch tensors, and a real DataLoader."""

import importlib
import os

import numpy as np
import pytest

import fastpie

from . import reference
from .scenes import pair, zoo

if os.environ.get("FASTPIE_REQUIRE_TORCH"):
    torch = importlib.import_module("torch")
else:
    torch = pytest.importorskip("torch", reason="PyTorch is not installed")

SOURCE, TARGET = pair((40, 50, 3), "float32")
MASK = zoo((40, 50))["blob"]


def tensor(image):
    return torch.tensor(image).permute(2, 0, 1).contiguous()


def check(result, offset):
    result = np.moveaxis(np.asarray(result), 0, -1)
    reference.assert_meets(result, reference.clone(SOURCE, TARGET, MASK, offset))


def test_images_masks_offsets_and_out():
    source, target, mask = tensor(SOURCE), tensor(TARGET), torch.tensor(MASK)[None]
    offset = torch.tensor([2, -3])
    result = fastpie.seamless_clone(source, target, mask, offset, channel_axis=0)
    assert type(result) is np.ndarray
    check(result, (2, -3))
    for out in (torch.empty_like(target), target):
        assert (
            fastpie.seamless_clone(source, target, mask, [*offset], channel_axis=0, out=out) is out
        )
        check(out, (2, -3))
    for edit in (fastpie.solve_poisson, fastpie.illumination_change):
        expected = edit(target, mask, channel_axis=0)
        assert edit(target, mask, channel_axis=0, out=target) is target
        assert np.array_equal(target, expected)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda each: each.requires_grad_(), r"needs gradients.*\.detach\(\)"),
        (lambda each: each.to("meta"), r"device meta.*\.cpu\(\)"),
        (lambda each: each.bfloat16().requires_grad_(), r"bfloat16.*\.detach\(\)\.float\(\)"),
    ],
)
def test_tensors_that_numpy_cannot_read(change, advice):
    good = {"source": SOURCE, "target": TARGET, "mask": MASK, "offset": (1, 1), "out": TARGET * 0}
    for name, value in good.items():
        with pytest.raises(fastpie.FastpieError, match=f"{name} is a tensor.*{advice}"):
            fastpie.seamless_clone(**good | {name: change(torch.tensor(value).float())})


class Pasted(torch.utils.data.Dataset):
    def __len__(self):
        return 4

    def __getitem__(self, k):
        offset, images = torch.tensor([k, 0]), (tensor(SOURCE), tensor(TARGET))
        return fastpie.seamless_clone(*images, MASK, offset, channel_axis=0), *images, offset


@pytest.mark.filterwarnings("ignore:This DataLoader will create")
def test_data_loader():
    Pasted()[0]  # Compiled once, before the workers start.
    for results, sources, targets, offsets in torch.utils.data.DataLoader(
        Pasted(), 2, num_workers=2
    ):
        assert (
            fastpie.clone_many(sources, targets, MASK, offsets, channel_axis=0, out=targets)
            is targets
        )
        for result, target, offset in zip(results, targets, offsets.tolist(), strict=True):
            check(result, offset)
            check(target, offset)


def test_a_volume_in_place():
    source, target = torch.zeros(3, 3, 3), torch.ones(6, 6, 6)
    source[1, 1, 1] = 5
    assert (
        fastpie.clone_volume(source, target, source > 0, torch.tensor([1, 1, 1]), out=target)
        is target
    )
    assert target[2, 2, 2] == pytest.approx(6) and target.sum() == pytest.approx(221)


def test_a_tensor_that_cannot_receive_the_result():
    grey = tensor(TARGET)[:1]
    before, expanded = grey.clone(), grey.expand(3, -1, -1)
    with pytest.raises(fastpie.InputError, match="out is an expanded tensor"):
        fastpie.seamless_clone(tensor(SOURCE), expanded, MASK, channel_axis=0, out=expanded)
    assert torch.equal(grey, before)
    with pytest.raises(fastpie.InputTypeError, match="only the copy receives the result"):
        fastpie.seamless_clone(SOURCE, TARGET, MASK, out=torch.tensor(TARGET).bfloat16())


def test_collated_offsets_are_not_misread_in_silence():
    def clone(offsets):
        return fastpie.clone_many([tensor(SOURCE)], [tensor(TARGET)], MASK, offsets, channel_axis=0)

    points, collate = [(1, 5), (2, -3), (0, 4)], torch.utils.data.default_collate
    for count in (1, 3):
        with pytest.raises(fastpie.InputError, match=r"np.stack\(offsets, axis=1\)"):
            clone(collate(points[:count]))
    with pytest.warns(fastpie.InputWarning, match=r"np.stack\(offsets, axis=1\)"):
        check(clone(collate(points[:2]))[0], (1, 2))
    check(clone(np.stack(collate(points[:2]), axis=1))[0], (1, 5))
