"""Whatever GDAL writes into a TIFF, we read what GDAL reads back."""

import warnings

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp
from rasterio.env import GDALVersion

from fastpie import InputError
from fastpie.io import read_picture

from .samples import SMOOTH, read_image
from .test_tiff import PLACE

COMPRESSIONS = ["none", "lzw", "deflate", "packbits", "zstd", "lzma", "jpeg", "webp"]
COMPRESSIONS += ["lerc", "lerc_deflate", "lerc_zstd"]
DTYPES = ["int8", "uint16", "int16", "uint32", "int32", "float64", *2 * ["uint8", "float32"]]
BANDS = {"minisblack": (1, 2, 3, 4, 5), "miniswhite": (1,), "rgb": (3, 4, 5), "palette": (1,)}
HEIGHT, WIDTH = 41, 53  # The last strips and tiles are not full.


def draw_options(rng, compress):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    dtype = "uint8" if compress in ("jpeg", "webp") else pick(*DTYPES)
    photometric = pick(*BANDS) if dtype == "uint8" else pick("minisblack", "rgb")
    count, interleave = pick(*BANDS[photometric]), pick("pixel", "band")
    if compress == "webp":
        photometric, count, interleave = "rgb", pick(3, 4), "pixel"
    elif compress == "jpeg" and photometric == "palette":
        photometric, count, interleave = "ycbcr", 3, "pixel"
    elif compress == "jpeg" and count == 5:
        interleave = "band"
    elif (
        "lerc" in compress and dtype.startswith("f") and not GDALVersion.runtime().at_least("3.10")
    ):
        interleave = "band"  # It cannot write NaN otherwise.
    if floats := dtype.startswith("f"):
        nodata = pick(None, np.nan, -9999, float(np.finfo("f4").min), -np.inf)
    else:
        nodata = pick(None, 0, np.iinfo(dtype).min, np.iinfo(dtype).max)
    options = {"compress": compress, "dtype": dtype, "count": count, "nodata": nodata}
    options |= {"photometric": photometric, "interleave": interleave, "blockysize": 16}
    options |= pick({}, {"tiled": True, "blockxsize": 32}) | pick({}, {"sparse_ok": True})
    options |= pick({}, {}, {"bigtiff": "yes"})
    if not (floats and "lerc" in compress):  # GDAL itself garbles those.
        options |= pick({}, {}, {"endianness": "big"})
    if compress in ("lzw", "deflate", "zstd"):
        options["predictor"] = pick(1, 3 if dtype == "float64" else 2, 2 + floats)
    if (photometric, count) in (("rgb", 4), ("minisblack", 2)):
        options |= pick({}, {"alpha": "yes"}, {"alpha": "yes"})
    return options


def write(rng, options):
    bands = np.stack([np.roll(SMOOTH[..., k % 3], 9 * k) for k in range(options["count"])])
    bands = (bands[:, :HEIGHT, :WIDTH] // 2 + 1).astype(options["dtype"])
    if "alpha" in options:  # LERC and WebP have ways of their own for the first two.
        bands[-1] = (255 * (bands[0] > 60), 255, bands[-1])[rng.integers(3)] * np.ones(1)
    if bands.dtype.kind == "f":
        bands /= 7
        bands[rng.integers(len(bands)) :, 20:23, 5:9] = np.nan
    if options["nodata"] is not None:
        bands[:, 30:33, 40:44] = bands[-1, 35, 3:9] = options["nodata"]
    with rasterio.open("a.tif", "w", height=HEIGHT, width=WIDTH, **PLACE, **options) as file:
        if options["photometric"] == "palette":
            file.write_colormap(1, {k: (k, 255 - k, k // 2) for k in range(256)})
        top = 16 if "sparse_ok" in options else 0
        file.write(bands[:, top:], window=((top, HEIGHT), (0, WIDTH)))


def as_gdal_reads(options):
    """The pixels, and the map of those with no data."""
    with rasterio.open("a.tif") as file:
        pixels = file.read().transpose(1, 2, 0)
        unknown = np.zeros(pixels.shape, bool)
        if file.nodata is not None:
            with warnings.catch_warnings(action="ignore"):  # Of no-data that shadows alpha.
                unknown = file.read_masks().transpose(1, 2, 0) == 0
        unknown = unknown[..., [each != ColorInterp.alpha for each in file.colorinterp]]
        if options["photometric"] == "palette":
            pixels = np.uint8([file.colormap(1)[k][:3] for k in range(256)])[pixels[..., 0]]
    colour = options["dtype"] == "uint8" and options["photometric"] in ("rgb", "ycbcr")
    pixels = ~pixels if options["photometric"] == "miniswhite" else pixels
    return pixels, unknown.all(axis=2) if colour else unknown.any(axis=2)


@pytest.mark.parametrize("compress", COMPRESSIONS)
def test_we_read_what_gdal_reads(compress, cases=24):
    rng = np.random.default_rng(COMPRESSIONS.index(compress))
    for _ in range(cases):
        write(rng, options := draw_options(rng, compress))
        pixels, unknown = as_gdal_reads(options)
        read = np.atleast_3d(read_image("a.tif"))
        assert (read.shape, read.dtype) == (pixels.shape, pixels.dtype), options
        if options["photometric"] == "ycbcr":  # Builds of libjpeg enlarge the colours differently.
            assert abs(read - pixels.astype(int)).mean() < 1, options
        else:
            assert np.array_equal(read, pixels, equal_nan=True), options
            assert np.array_equal(read_picture("a.tif").unknown(), unknown), options


def test_a_colour_space_that_we_lack_is_refused_by_name():
    write(None, {"dtype": "uint8", "count": 3, "nodata": None, "photometric": "cielab"})
    with pytest.raises(InputError, match="CIELAB, is not supported"):
        read_image("a.tif")
