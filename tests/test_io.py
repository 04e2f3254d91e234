import errno
import os

import numpy as np
import pytest
from PIL import Image

from fastpie import FastpieError
from fastpie.io import read_image, write_image

from .scenes import picture

RGB = picture((12, 17, 3))


@pytest.mark.parametrize(
    "array", [*(picture((12, 17, n)) for n in (2, 3, 4)), RGB[..., 0], picture((5, 6), "uint16")]
)
def test_png_round_trip(array, tmp_path):
    write_image(tmp_path / "é 画.PNG", array)
    assert np.array_equal(Image.open(tmp_path / "é 画.PNG"), array)
    read = read_image(tmp_path / "é 画.PNG")
    assert read.dtype == array.dtype and np.array_equal(read, array) and read.flags.writeable


def test_jpeg_is_of_high_quality(tmp_path):
    write_image(tmp_path / "a.jpg", np.dstack([RGB, RGB[..., 0] | 255]))
    assert abs(read_image(tmp_path / "a.jpg") - RGB.astype(int)).mean() < 6


def test_orientation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(RGB)).save(tmp_path / "a.png", exif=exif)
    assert np.array_equal(read_image(tmp_path / "a.png"), RGB)


def test_truncated_file(tmp_path):
    write_image(tmp_path / "a.png", RGB)
    os.truncate(tmp_path / "a.png", 300)
    with pytest.raises(FastpieError, match=r"a\.png.*truncated"):
        read_image(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("name", "array", "message"),
    [("a.jpg", picture((5, 5, 4)), "transparency"), ("a.png", RGB / 255, "float64")],
)
def test_format_cannot_hold_the_array(name, array, message, tmp_path):
    with pytest.raises(FastpieError, match=message):
        write_image(tmp_path / name, array)
    assert not os.listdir(tmp_path)


def test_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_image(tmp_path / "a.png", RGB)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FastpieError, match=r"a\.png.*No space"):
        write_image(tmp_path / "a.png", ~RGB)
    assert os.listdir(tmp_path) == ["a.png"]
    assert np.array_equal(read_image(tmp_path / "a.png"), RGB)
