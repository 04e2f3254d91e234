"""`fastpie mosaic`. GDAL, Hugin and Zarr make and read the files where they can."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from distributed import LocalCluster
from PIL import Image
from rasterio.transform import from_origin

import fastpie

from ..mosaic_scenes import error_after_one_gain, photograph, save_as_layer, vignetting

PICTURE = fastpie.io.read_image(Path(__file__).parents[2] / "data/chelsea.jpg")
TILES, OFFSETS, TRUTH = photograph(np.float32(PICTURE), (2, 3), shading=vignetting(0.35))
NAMES = [f"{k}.png" for k in range(6)]
FILES = " ".join(NAMES)
STEPS = np.array(OFFSETS[4])


@pytest.fixture
def shots():
    for name, tile in zip(NAMES, TILES, strict=True):
        Image.fromarray(tile).save(name, compress_level=1)


def assert_joined(path):
    assert error_after_one_gain(fastpie.io.read_image(path)[..., :3], TRUTH) < 1


def table(lines, head="file,row,col", name="t.csv", encoding="utf-8"):
    Path(name).write_text("\n".join([head, *lines]), encoding)


def test_a_grid_in_either_order(run, shots):
    overlap = " ".join(map(str, TILES[0].shape[:2] - STEPS))
    said = run(f"mosaic {FILES} --grid 2 3 --overlap {overlap} -o a.png --save-seams seams.png")
    assert "not aligned" in said and "warning" not in said
    assert_joined("a.png")
    snake = " ".join(NAMES[:3] + NAMES[:2:-1])
    run(f"mosaic {snake} --grid 2 3 --overlap {overlap} --snake -o b.tif")
    assert_joined("b.tif")
    seams = np.array(Image.open("seams.png"))
    assert seams.shape == TRUTH.shape and (seams[40] == 255).all(axis=1).sum() in range(2, 30)


def test_a_grid_in_the_order_of_a_shell(run):
    for name in ("t1.png", "t2.png", "t10.png"):
        Image.fromarray(PICTURE[:40, :50]).save(name)
    rest = "--grid 1 3 --overlap 10 -o a.png"
    assert "'t10.png' comes before 't2.png'" in run(f"mosaic t1.png t10.png t2.png {rest}")
    for order in ("t1.png t2.png t10.png", "t10.png t2.png t1.png"):
        assert "comes before" not in run(f"mosaic {order} {rest}")


def test_an_overlap_as_a_share_and_the_calls_options(run):
    tiles = [PICTURE[:40, :50], PICTURE[:40, 40:90] // 2]
    for name, tile in zip(NAMES, tiles, strict=False):
        Image.fromarray(tile).save(name)
    run(
        "mosaic 0.png 1.png --grid 1 2 --overlap 20% -o a.png "
        "--no-match --seams deepest --falloff 5"
    )
    expected = fastpie.blend_mosaic(tiles, [(0, 0), (0, 40)], falloff=5)
    assert np.array_equal(Image.open("a.png"), expected)


def test_a_spreadsheets_table_with_negative_and_fractional_places(run, shots):
    os.rename("0.png", "café.png")
    places = zip(["café.png", *NAMES[1:]], np.array(OFFSETS) - 70.25, strict=True)
    lines = [f"{x};{y};".replace(".", ",") + f"{name};fine" for name, (y, x) in places]
    table(lines, "My scan\n X ;Y;File name;note", encoding="cp1252")
    assert run("mosaic t.csv -o a.png").count("rounded") == 1
    assert_joined("a.png")


def test_fijis_tile_configuration(run, shots):
    lines = [f"{name}; ; ({x - 3e-3}, {y:E})" for name, (y, x) in zip(NAMES, OFFSETS, strict=True)]
    table(lines, "# Define the number of dimensions\ndim = 2\n\n# Coordinates", "Tiles.txt")
    assert "rounded" not in run("mosaic Tiles.txt -o a.png")
    assert_joined("a.png")


def geotiff(name, bands, row, column, size=30, crs="EPSG:32633", nodata=-9999):
    transform = from_origin(5e5 + 30 * column, 4e6 - 30 * row, size, size)
    count, height, width = bands.shape
    with rasterio.open(
        name, "w", "GTiff", width, height, count, crs, transform, bands.dtype, nodata
    ) as file:
        file.write(bands)
        file.descriptions = [f"band {n}" for n in "abcde"[:count]]


@pytest.mark.parametrize("nodata", [-9999, None])
def test_geotiffs_keep_their_map_bands_and_gaps(run, nodata):
    scene = np.int16(np.dstack([PICTURE, PICTURE[..., :2]])[:90, :150].transpose(2, 0, 1)) * 20
    first, second = scene[:, 20:, 60:] + 40, scene[:, :70, :90].copy()
    known = np.ones((90, 150), bool)
    known[:20, 90:] = known[70:, :60] = False
    if nodata:
        second[:, 5:9, 5:9] = second[:, 30:40, 65:80] = nodata
        known[5:9, 5:9] = False
    geotiff("a.tif", first, 20, 60, nodata=nodata)
    geotiff("b.tif", second, 0, 0, nodata=nodata)
    run("mosaic a.tif b.tif -o out.tif")
    with rasterio.open("out.tif") as file:
        assert (file.crs, file.nodata, file.descriptions[4]) == ("EPSG:32633", nodata, "band e")
        assert file.transform == from_origin(5e5, 4e6, 30, 30) and file.profile["tiled"]
        assert np.array_equal(file.dataset_mask() > 0, known)
        assert np.ptp((file.read() - scene)[:, known]) <= 1


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"crs": "EPSG:32634"}, "coordinate system"),
        ({"size": 20}, "another size"),
        ({"column": 5.5}, "fraction"),
    ],
)
def test_another_grid_is_refused_with_what_to_run(run, other, cause):
    bands = np.ones((1, 9, 9), np.int16)
    geotiff("a.tif", bands, 0, 0)
    geotiff("b c.tif", bands, **{"row": 0, "column": 5} | other)
    said = run("mosaic a.tif 'b c.tif' -o out.tif", 1)
    assert cause in said and "gdalwarp -t_srs EPSG:32633 -tr 30 30 -tap -r cubic 'b c.tif'" in said


def place_of(path):
    with tifffile.TiffFile(path) as file:
        tags = file.pages.first.tags
        return [round(150 * np.divide(*tags[code].value)) for code in (287, 286)]


def test_layers_with_position_tags_and_alpha(run):
    for k, (tile, offset) in enumerate(zip(TILES, OFFSETS, strict=True)):
        known = np.ones(tile.shape[:2], bool)
        known[:12, :12] = False
        save_as_layer(f"{k}.tif", tile * known[..., None], np.add(offset, (7, 300)), known)
    run(f"mosaic {FILES.replace('png', 'tif')} -o out.tif")
    result, known = tifffile.imread("out.tif"), np.ones(TRUTH.shape[:2], bool)
    known[:12, :12] = False
    assert place_of("out.tif") == [7, 300] and np.array_equal(result[..., 3], 255 * known)
    assert error_after_one_gain(result[known][:, :3], TRUTH[known]) < 1


@pytest.mark.skipif(not shutil.which("nona"), reason="Hugin is not installed")
def test_a_whole_turn_from_nona(run):
    lines = ['p f2 w360 h60 v360 n"TIFF_m c:LZW r:CROP"']
    for k in range(4):
        Image.new("RGB", (120, 60), (100 + 20 * k,) * 3).save(f"{k}.png")
        lines.append(f'i w120 h60 f0 v110 r0 p0 y{90 * k - 160} n"{k}.png"')
    Path("p.pto").write_text("\n".join(lines) + "\n")
    subprocess.run(["nona", "-o", "layer", "p.pto"], check=True, capture_output=True)
    run(f"mosaic {' '.join(f'layer000{k}.tif' for k in range(4))} --wrap -o out.tif")
    result = tifffile.imread("out.tif")
    assert result.shape[1] == 360 and result[len(result) // 2, :, 3].all()
    assert np.ptp(result[result[..., 3] > 0][:, :3]) <= 2


def test_blocks_give_the_same_pixels_in_tiff_in_zarr_and_on_a_cluster(run):
    wide = np.float32(np.tile(PICTURE[..., 0], (2, 3))) * 200
    tiles, offsets, _ = photograph(wide, (2, 2), shading=vignetting(0.3), dtype="u2")
    tiles = [tile[..., 0] for tile in tiles]
    for k, tile in enumerate(tiles):
        tifffile.imwrite(f"{k}.tif", tile)
    table(f"{k}.tif,{row},{column}" for k, (row, column) in enumerate(offsets))
    expected = fastpie.blend_mosaic(tiles, offsets, match=True, seams="cut")
    for _ in range(2):  # The second replaces the first.
        run("mosaic t.csv -o out.zarr")
    assert np.array_equal(zarr.open_array("out.zarr"), expected)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        run(f"mosaic t.csv -o out.tif --scheduler {cluster.scheduler_address}")
        assert cluster.workers[0].state.executed_count >= 16
    assert np.array_equal(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize("output", ["out.tif", "out.zarr", "out.png"])
def test_a_failure_while_painting_leaves_the_folder_as_it_was(run, shots, monkeypatch, output):
    def full(*_):
        raise OSError(28, "No space left on device")

    table(f"{name},{y},{x}" for name, (y, x) in zip(NAMES[:2], OFFSETS, strict=False))
    run(f"mosaic t.csv -o {output}")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    monkeypatch.setattr("fastpie._mosaic.blend.paint_block", full)
    assert "No space left" in run(f"mosaic t.csv --no-match -o {output}", 1)
    assert before == {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_it_tells_its_progress_and_tidies_up_when_terminated(run, shots, monkeypatch):
    monkeypatch.setattr("fastpie._cli.mosaic._SECONDS_BETWEEN_LINES", -1)
    monkeypatch.setattr(
        "fastpie._mosaic.blend.paint_block", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    before = signal.getsignal(signal.SIGTERM)
    assert "reading: 5 of 5" in run(f"mosaic {FILES} --grid 2 3 --overlap 20% -o out.tif", 130)
    assert sorted(os.listdir()) == NAMES and signal.getsignal(signal.SIGTERM) == before


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("0.png 1.png", 1, "does not align images"),
        ("0.png 1.png --grid 1 2", 2, "needs --overlap"),
        ("0.png 1.png --grid 2 2 --overlap 5", 1, "needs 4 images"),
        ("0.png 1.png --grid 1 2 --overlap 100%", 1, "less than the images' size"),
        ("0.png grey.png --grid 1 2 --overlap 5", 1, "grey.png' has 1 channel of"),
        ("0.png nan.tif --grid 1 2 --overlap 5", 1, "convert them"),
        ("nan.tif nan.tif --grid 1 2 --overlap 5", 1, "--nodata nan"),
        ("0.png gone.png --grid 1 2 --overlap 5", 1, "gone.png"),
        ("0.png 1.png --grid 1 2 --overlap 5 -o 1.png", 1, "one of the images"),
        ("t.csv", 2, "row 3"),
        ("t.csv 0.png", 1, "give it alone"),
        ("far.csv", 1, "too large for memory"),
    ],
)
def test_bad_input(run, shots, line, code, message):
    Image.fromarray(TILES[0][..., 0]).save("grey.png")
    tifffile.imwrite("nan.tif", np.full(TILES[0].shape[:2], np.nan, np.float32))
    table(["0.png,0,0", "1.png,zero,5"])
    table(["0.png,0,0", "1.png,9e8,9e8"], name="far.csv")
    assert message in run(f"mosaic -o out.tif {line}", code)
    assert not [name for name in os.listdir() if name.startswith(("out", "."))]
