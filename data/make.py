"""Cuts the sample images from scikit-image's photographs: python data/make.py"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from skimage import data

HERE = Path(__file__).parent


def save(name: str, image: Image.Image) -> None:
    image.save(HERE / f"{name}.png", optimize=True)


def ellipse(size: tuple[int, int], box: tuple[int, int, int, int]) -> Image.Image:
    mask = Image.new("1", size)
    ImageDraw.Draw(mask).ellipse(box, fill=1)
    return mask


def save_tiles(visitor: Image.Image, outline: Image.Image) -> None:
    """Six shots of unequal exposure, with dark corners. Only one of them shows the visitor."""
    (HERE / "tiles").mkdir(exist_ok=True)
    y, x = np.ogrid[-111:111, -115:115]
    shading, lines = 1 - 0.35 * (y * y + x * x) / (111**2 + 115**2), ["file,row,col"]
    for k, gain in enumerate([0.95, 0.6, 0.8, 0.7, 1.0, 0.55]):
        scene, top, left = Image.fromarray(data.coffee()), k // 3 * 178, k % 3 * 185
        if k == 2:
            scene.paste(visitor.resize((52, 36)), (372, 6), outline.resize((52, 36)))
        shot = np.array(scene)[top : top + 222, left : left + 230] * (gain * shading)[..., None]
        Image.fromarray(np.uint8(shot + 0.5)).save(HERE / f"tiles/{k}.jpg", quality=92)
        lines.append(f"{k}.jpg,{top},{left}")
    (HERE / "tiles/places.csv").write_text("\n".join(lines) + "\n")


def main() -> None:
    save("coffee", Image.fromarray(data.coffee()))
    upright = Image.fromarray(data.chelsea()).rotate(7, Image.Resampling.BICUBIC, center=(245, 160))
    cat = upright.resize((150, 104), Image.Resampling.LANCZOS, box=(75, 25, 415, 295))
    save("cat", cat)
    face = ellipse(cat.size, (14, 8, 132, 72))
    ImageDraw.Draw(face).ellipse((44, 30, 120, 94), fill=1)
    save("cat-mask", face)
    save_tiles(cat, face)

    save("brick", Image.fromarray(data.brick()).rotate(90).crop((0, 100, 360, 340)))
    save("writing", Image.fromarray(data.text()).crop((60, 0, 380, 172)))
    for name, photograph in (("chelsea", data.chelsea()), ("rocket", data.rocket())):
        Image.fromarray(photograph).save(HERE / f"{name}.jpg", quality=90)


if __name__ == "__main__":
    main()
