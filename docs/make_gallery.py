"""Draws the manual's pictures from the code below each: python docs/make_gallery.py

A comment between the two names the variables to show. Those before the first bar are shown whole
and small, and those after it are cut to the rows and columns at the end:

    ![A face in a cup](gallery/face.jpg)
    <!-- source mask | target result | 5:260, 140:440 -->
"""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

DOCS = Path(__file__).resolve().parent
WIDTH, HEIGHT, GAP, CAPTION = 1000, 280, 6, 22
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
        ImageDraw.Draw(sheet).text((left + 1, height + 3), label, "black", font_size=14)
        left += max(size[0], 48) + GAP
    return sheet.crop((0, 0, min(left - GAP, WIDTH), sheet.height))


def draw(small: str, large: str, view: str, code: str) -> Image.Image:
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder:
        exec(code.replace("/tmp/", f"{Path(folder).as_posix()}/"), names)
    window = eval(f"np.s_[{view}]")
    return side_by_side(
        {name: as_picture(names[name]) for name in small.split()},
        {name: as_picture(names[name], window) for name in large.split()},
    )


def main() -> None:
    os.chdir(DOCS.parent)
    for page in sorted(DOCS.glob("*.md")):
        for path, *example in EXAMPLE.findall(page.read_text(encoding="utf-8")):
            draw(*example).save(DOCS / path, quality=85, subsampling=0)


if __name__ == "__main__":
    main()
