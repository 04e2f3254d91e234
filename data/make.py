"""Cuts the sample images from scikit-image's photographs: python data/make.py"""

from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageDraw
from skimage import data

HERE = Path(__file__).parent


def save(name: str, image: Image.Image) -> None:
    image.save(HERE / f"{name}.png", optimize=True)


def ellipse(size: tuple[int, int], box: tuple[int, int, int, int]) -> Image.Image:
    mask = Image.new("1", size)
    ImageDraw.Draw(mask).ellipse(box, fill=1)
    return mask


def save_heights() -> None:
    """Made-up hills in metres, with a gap, on a 30 m grid in UTM zone 33N."""
    rows, cols = np.indices((80, 100))
    heights = (500 + 2 * cols + 40 * np.sin(rows / 17) * np.cos(cols / 23)).astype(np.int16)
    heights[np.hypot(rows - 40, cols - 50) < 12] = -9999
    tags = [
        (33550, "d", 3, (30, 30, 0)),
        (33922, "d", 6, (0, 0, 0, 500_000, 5_200_000, 0)),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633)),
        (42113, "s", 0, "-9999"),
    ]
    tifffile.imwrite(
        HERE / "heights.tif", heights, compression="zlib", metadata=None, extratags=tags
    )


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


def save_edited_crop(galaxy: np.ndarray) -> None:
    """As an inpainting model returns it: with a new object, and less contrast and saturation."""
    crop = np.array(Image.open(HERE / "rocket.jpg"), float)[10:220, 280:480]
    mask = ellipse((200, 210), (62, 12, 178, 118))
    crop[5:125, 60:180] += (galaxy - 36.0) * np.array(mask)[5:125, 60:180, None]
    faded = 0.7 * crop + 0.15 * crop.mean(axis=2, keepdims=True) + 20
    Image.fromarray(np.uint8(faded.clip(0, 255))).save(HERE / "edited.jpg", quality=95)
    save("edited-mask", ellipse(mask.size, (56, 6, 184, 124)))


def main() -> None:
    save_heights()
    save("coffee", Image.fromarray(data.coffee()))
    upright = Image.fromarray(data.chelsea()).rotate(7, Image.Resampling.BICUBIC, center=(245, 160))
    cat = upright.resize((150, 104), Image.Resampling.LANCZOS, box=(75, 25, 415, 295))
    save("cat", cat)
    face = ellipse(cat.size, (14, 8, 132, 72))
    ImageDraw.Draw(face).ellipse((44, 30, 120, 94), fill=1)
    save("cat-mask", face)
    save_tiles(cat, face)

    save("brick", Image.fromarray(data.brick()).rotate(90).crop((0, 100, 360, 340)))
    without_grain = np.maximum(data.hubble_deep_field()[341:461, 64:184], 36)
    save("galaxy", Image.fromarray(without_grain))
    for name, photograph in (("chelsea", data.chelsea()), ("rocket", data.rocket())):
        Image.fromarray(photograph).save(HERE / f"{name}.jpg", quality=90)
    save_edited_crop(without_grain)


if __name__ == "__main__":
    main()
