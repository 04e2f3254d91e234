"""Makes gallery.md and its pictures from data/: python docs/make_gallery.py"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import fastpie
from fastpie.io import read_image

DOCS = Path(__file__).parent
WIDTH, GAP, CAPTION = 1000, 6, 22


class Example(NamedTuple):
    title: str
    text: str
    names: dict[str, Any]  # What the calls can see.
    calls: dict[str, str]  # By caption.
    view: tuple[slice, slice] = np.s_[:, :]  # Of the target.


def load(name: str) -> np.ndarray:
    return read_image(DOCS.parent / "data" / name)


def ellipse(image: np.ndarray, row: int, col: int, height: int, width: int) -> np.ndarray:
    rows, cols = np.indices(image.shape[:2])
    return np.hypot((rows - row) / height, (cols - col) / width) < 1


def rainbow() -> tuple[np.ndarray, np.ndarray]:
    """Drawn on a plain sky, with a mask around it."""
    rows, cols = np.indices((300, 640))
    across = (np.hypot(rows - 370, cols - 320) - 300) / 12
    glow = np.exp(-((across[..., None] - np.array([0.9, 0, -0.9])) ** 2))
    sky = (
        np.array([60, 90, 130])
        + glow * [130, 100, 70] * np.clip((290 - rows) / 120, 0, 1)[..., None]
    )
    return sky.astype(np.uint8), abs(across) < 3.6


def clones() -> Iterator[Example]:
    coffee, chelsea, rocket = load("coffee.png"), load("chelsea.jpg"), load("rocket.jpg")
    clone = "fastpie.seamless_clone(source, target, mask, offset{})".format
    both = {"normal": clone(""), "mixed": clone(', mode="mixed"')}

    def scene(source: Any, target: Any, mask: Any, *offset: int) -> dict[str, Any]:
        return {"source": source, "target": target, "mask": mask, "offset": offset}

    yield Example(
        "Inserting an object",
        "The face takes on the coffee's colour, and a rough mask is enough.",
        scene(load("cat.png"), coffee, load("cat-mask.png") > 0, 91, 213),
        {"fastpie": clone("")},
        np.s_[5:260, 140:440],
    )
    eye = chelsea[60:180, 110:235][:, ::-1]
    yield Example(
        "Exchanging features",
        "The cat's narrow far eye is exchanged for a mirror image of its wide near one.",
        scene(eye, chelsea, ellipse(eye, 57, 62, 44, 50), 77, 250),
        {"fastpie": clone("")},
        np.s_[30:290, 100:400],
    )
    eye = chelsea[60:180, 110:235]
    yield Example(
        "Monochrome transfer",
        "The source brings its shading but not its green.",
        scene(eye, coffee, ellipse(eye, 57, 62, 46, 52), 150, 475),
        {"normal": clone(""), "monochrome": clone(", monochrome=True")},
        np.s_[120:300, 440:600],
    )
    writing = load("writing.png")
    wall = (
        (load("brick.png")[..., None] * np.array([1.25, 0.95, 0.8])).clip(0, 255).astype(np.uint8)
    )
    yield Example(
        "An object with holes",
        "Mixed mode keeps the stronger detail of the two, so the wall shows between the strokes.",
        scene(writing, wall, ellipse(writing, 86, 160, 84, 158), 34, 20),
        both,
    )
    yield Example(
        "A transparent object",
        "In mixed mode the rocket and the tower stay visible through a drawn rainbow.",
        scene(rainbow()[0], rocket, rainbow()[1], 60, 0),
        both,
        np.s_[95:345, 285:525],
    )
    tower = rocket[110:345, 415:490]
    yield Example(
        "An object next to another",
        "The mask's rim crosses the rocket. Normal mode smears it; mixed mode leaves it whole.",
        scene(tower, rocket, np.pad(np.ones((227, 67), bool), 4), 110, 319),
        both,
        np.s_[95:365, 255:425],
    )
    cat = load("cat.png")
    yield Example(
        "Keeping an object's colour",
        "`falloff` confines the colour correction to the rim.",
        scene(cat, rocket, load("cat-mask.png") > 0, 20, 250),
        {"normal": clone(""), "falloff": clone(", falloff=4")},
        np.s_[5:175, 240:410],
    )


def edits() -> Iterator[Example]:
    coffee, chelsea, rocket = load("coffee.png"), load("chelsea.jpg"), load("rocket.jpg")
    face = np.s_[30:290, 90:400]
    yield Example(
        "Filling a hole",
        "With no guidance, the selection is filled smoothly from its rim.",
        {
            "image": rocket,
            "mask": fastpie.polygon_mask(
                rocket.shape, [(115, 438), (115, 456), (338, 476), (338, 428)]
            ),
        },
        {"fastpie": "fastpie.solve_poisson(image, mask)"},
        np.s_[90:335, 270:530],
    )
    yield Example(
        "Changing a colour",
        "The rocket is recoloured through a loose selection; the sky in it stays as it is.",
        {"image": rocket, "mask": ellipse(rocket, 240, 322, 150, 45)},
        {"fastpie": "fastpie.color_change(image, mask, gains=(2.5, 0.2, 0.5))"},
        np.s_[80:400, 170:480],
    )
    yield Example(
        "Decolorizing",
        "Only what stands out inside the selection keeps its colour.",
        {"image": rocket, "mask": ellipse(rocket, 270, 322, 175, 75)},
        {"fastpie": "fastpie.decolorize(image, mask)"},
        np.s_[80:427, 150:500],
    )
    yield Example(
        "Flattening texture",
        "Only the differences at edges are kept.",
        {"image": chelsea, "mask": ellipse(chelsea, 160, 245, 120, 140)},
        {"fastpie": "fastpie.flatten_texture(image, mask, sigma=2, high_threshold=0.15)"},
        face,
    )
    yield Example(
        "Changing the light",
        "The glare on the spoon is tamed.",
        {"image": coffee, "mask": ellipse(coffee, 283, 365, 50, 48)},
        {"fastpie": "fastpie.illumination_change(image, mask, strength=0.3)"},
        np.s_[205:355, 280:450],
    )
    yield Example(
        "Tiling",
        "A patch of the table, repeated as it is and after the edit.",
        {"image": coffee[130:260, 490:600]},
        {"fastpie": "fastpie.seamless_tile(image)"},
    )


def panels(example: Example) -> dict[str, np.ndarray]:
    names, view = example.names, example.view
    results = {
        label: eval(call, {"fastpie": fastpie}, names) for label, call in example.calls.items()
    }
    if "mask" not in names:
        shown = {"image": names["image"]} | results
        return {label: np.tile(image, (2, 3, 1)) for label, image in shown.items()}
    if "source" not in names:
        shown = {"image": names["image"], "mask": names["mask"]} | results
        return {label: image[view] for label, image in shown.items()}
    pasted, (rows, cols) = names["target"].copy(), names["mask"].nonzero()
    pasted[rows + names["offset"][0], cols + names["offset"][1]] = np.atleast_3d(names["source"])[
        rows, cols
    ]
    shown = {label: image[view] for label, image in ({"plain paste": pasted} | results).items()}
    return {"source": names["source"], "mask": names["mask"]} | shown


def side_by_side(images: dict[str, np.ndarray]) -> Image.Image:
    """At one height, but for the source and its mask, which are shown smaller."""
    pictures = {label: Image.fromarray(array).convert("RGB") for label, array in images.items()}
    shares = {
        label: 0.5 if "source" in images and label in ("source", "mask") else 1 for label in images
    }
    aspect = sum(shares[label] * each.width / each.height for label, each in pictures.items())
    height = min(int((WIDTH - GAP * len(pictures)) / aspect), 280)
    sheet, left = Image.new("RGB", (WIDTH, height + CAPTION), "white"), 0
    for label, picture in pictures.items():
        zoom = shares[label] * height / picture.height
        size = round(picture.width * zoom), round(picture.height * zoom)
        sheet.paste(picture.resize(size, Image.Resampling.LANCZOS), (left, height - size[1]))
        ImageDraw.Draw(sheet).text(
            (left + 1, height + 3), label, "black", ImageFont.load_default(14)
        )
        left += max(size[0], 48) + GAP
    return sheet.crop((0, 0, min(left - GAP, WIDTH), sheet.height))


def main() -> None:
    lines = [
        "# Gallery",
        "",
        "`python docs/make_gallery.py` holds each call's inputs, cut from [data/](../data).",
    ]
    for example in (*clones(), *edits()):
        name = "gallery/" + example.title.lower().replace("'", "").replace(" ", "-") + ".jpg"
        side_by_side(panels(example)).save(DOCS / name, quality=85, subsampling=0)
        lines += [
            "",
            f"## {example.title}",
            "",
            example.text,
            "",
            f"![{example.title}]({name})",
            "",
        ]
        lines += ["```python", *example.calls.values(), "```"]
    (DOCS / "gallery.md").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
