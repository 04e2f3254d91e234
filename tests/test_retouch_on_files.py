"""The commands and the manifest's rows for gain, kept colour, pasting back and healing."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie._cli import main

from .test_retouch import ASTRONAUT, as_bytes, disc, drifted, error

IMAGE = ASTRONAUT[40:200, 150:300]
CROP, FACE = IMAGE[20:140, 15:135], disc((160, 150), 80, 75, 40)
STRIPES = np.tile(np.uint8([50, 50, 200, 200]), (60, 15))
SPOT = disc((60, 60), 30, 30, 6)
MANIFEST = """edit,source,target,mask,output,row,col,correction,keep_color,match
clone,dark.png,image.png,face.png,gain.png,,,gain,,
clone,ball.png,image.png,face.png,kept.png,,,,yes,
paste_back,crop.png,image.png,,pasted.png,20,15,offset,false,{}
heal,,spotted.png,spot.png,healed.png,,,,,true
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ball = np.where(disc(FACE.shape, 80, 75, 30)[..., None], (200, 30, 30), (40, 90, 200))
    arrays = {"image": IMAGE, "dark": as_bytes(0.3 * IMAGE), "crop": drifted(CROP), "face": FACE}
    arrays |= {"ball": as_bytes(ball), "spotted": STRIPES * ~SPOT, "spot": SPOT}
    for name, array in arrays.items():
        Image.fromarray(array).save(f"{name}.png", compress_level=0)


def read(name):
    return np.array(Image.open(f"{name}.png"))


def assert_all_are_right():
    assert error(read("gain"), IMAGE, FACE) < 2
    assert read("kept")[80, 75].tolist() == [200, 30, 30]
    assert error(read("pasted"), IMAGE, FACE) < 1.5
    assert (read("healed") == STRIPES).all()


def test_commands(capsys):
    for line in (
        "clone dark.png image.png -m face.png --correction gain -o gain.png",
        "clone ball.png image.png -m face.png --keep-color -o kept.png",
        "paste-back crop.png image.png --offset 20 15 -o pasted.png",
        "heal spotted.png -m spot.png -o healed.png",
    ):
        assert main(line.split()) == 0
    assert_all_are_right()
    assert "warning" not in capsys.readouterr().err


def test_a_manifest_is_checked_run_and_resumed():
    def run(match, **options):
        Path("jobs.csv").write_text(MANIFEST.format(match))
        return [each.status for each in fastpie.batch.run("jobs.csv", report="report", **options)]

    assert run("", dry_run=True) == ["ready"] * 4 and not Path("gain.png").exists()
    assert run("") == ["done"] * 4
    assert_all_are_right()
    assert run("no", resume=True) == ["skipped", "skipped", "done", "skipped"]
    assert error(read("pasted"), IMAGE, FACE) > 1.5


def test_columns_of_a_stored_manifest_stay_the_users_own():
    row = {"source": "dark.png", "target": "image.png", "mask": "face.png", "output": "out.png"}
    own = {"match": "3 v 2", "correction": "fix the sky", "match_name": "final", "corrections": 2}
    with pytest.warns(UserWarning, match="ignored: .*'match', 'correction'"):
        assert fastpie.batch.run([row | own], dry_run=True)[0].status == "ready"
    with pytest.warns(UserWarning, match="ignored: 'correction'"):
        assert (
            fastpie.batch.run([row | {"correction": "colour"}], dry_run=True)[0].status == "ready"
        )
    with pytest.raises(fastpie.batch.ManifestError) as caught:
        fastpie.batch.run([row | {"correction": "gian", "keep_color": 2}])
    assert [each.split("'")[1] for each in caught.value.mistakes] == ["correction", "keep_color"]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("clone ball.png dark.png -m face.png", "--correction gain"),
        ("clone crop.png image.png --offset 20 15", "the command paste-back"),
    ],
)
def test_a_clone_names_the_better_way(line, advice, capsys):
    assert main([*line.split(), "-o", "out.png"]) == 0
    assert advice in capsys.readouterr().err


def test_one_weak_channel_that_clips_is_no_cause_for_advice(capsys):
    cat, cup, mask = (
        str(Path(__file__).parents[1] / f"data/{name}.png")
        for name in ("cat", "coffee", "cat-mask")
    )
    assert main(["clone", cat, cup, "-m", mask, "--center", "143", "288", "-o", "out.png"]) == 0
    assert "clipped" not in capsys.readouterr().err
