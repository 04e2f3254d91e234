"""Draws the manual's pictures from the code below each: python docs/make_gallery.py

A comment between the two names the variables to show. Those before the first bar are shown whole
and small, and those after it are cut to the rows and columns at the end:

    ![A face in a cup](figures/face.jpg)
    <!-- source mask | target result | 5:260, 140:440 -->

If a page shows thumbnails/face.jpg, that is drawn from the last large picture that is no mask. If
one shows thumbnails/face-pair.jpg, that is drawn from the first and the last.
"""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageOps

DOCS = Path(__file__).resolve().parent
WIDTH, HEIGHT, GAP, CAPTION = 1000, 300, 6, 28
THUMBNAIL = 320, 240
EXAMPLE = re.compile(
    r"\]\((\S+)\)\n<!--([\w ]*)\|([\w ]*)\|([\d:, ]*)-->\n\n```python\n(.*?)```", re.DOTALL
)


def as_picture(value: Any, view: Any = np.s_[:, :]) -> Image.Image:
    array = np.asarray(value)[view]
    if array.dtype != np.uint8:
        array = np.rint(255 * array.clip(0, 1)).astype(np.uint8)
    return Image.fromarray(array).convert("RGB")


def side_by_side(small: dict[str, Image.Image], large: dict[str, Image.Image]) -> Image.Image:
    pictures = small | large
    shares = dict.fromkeys(small, 0.5) | dict.fromkeys(large, 1.0)
    aspect = sum(shares[label] * each.width / each.height for label, each in pictures.items())
    height = min(int((WIDTH - GAP * len(pictures)) / aspect), HEIGHT)
    sheet, left = Image.new("RGB", (WIDTH, height + CAPTION), "white"), 0
    for label, picture in pictures.items():
        zoom = shares[label] * height / picture.height
        size = round(picture.width * zoom), round(picture.height * zoom)
        sheet.paste(picture.resize(size, Image.Resampling.LANCZOS), (left, height - size[1]))
        ImageDraw.Draw(sheet).text((left + 1, height + 3), label, "black", font_size=19)
        left += max(size[0], 64) + GAP
    return sheet.crop((0, 0, min(left - GAP, WIDTH), sheet.height))


def save_thumbnails(name: str, before: Image.Image, after: Image.Image) -> None:
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    for stem, pictures in ((name, [after]), (f"{name}-pair", [before, after])):
        if (path := f"thumbnails/{stem}.jpg") in manual:
            sheet = Image.new("RGB", THUMBNAIL, "white")
            step = (sheet.width + GAP) // len(pictures)
            for number, picture in enumerate(pictures):
                sheet.paste(ImageOps.fit(picture, (step - GAP, sheet.height)), (number * step, 0))
            sheet.save(DOCS / path, quality=85)


def draw(path: Path, small: str, large: str, view: str, code: str) -> None:
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder:
        exec(code.replace("/tmp/", f"{Path(folder).as_posix()}/"), names)
    window = eval(f"np.s_[{view}]")
    inputs = {name: as_picture(names[name]) for name in small.split()}
    results = {name: as_picture(names[name], window) for name in large.split()}
    side_by_side(inputs, results).save(path, quality=85, subsampling=0)
    shown = [picture for name, picture in results.items() if name not in ("mask", "matte")]
    save_thumbnails(path.stem, shown[0], shown[-1])


def main() -> None:
    os.chdir(DOCS.parent)
    for page in sorted(DOCS.glob("*.md")):
        for path, *example in EXAMPLE.findall(page.read_text(encoding="utf-8")):
            draw(DOCS / path, *example)


if __name__ == "__main__":
    main()
