"""Cuts the sample images from scikit-image's photographs: python data/make.py"""

from pathlib import Path

from PIL import Image, ImageDraw
from skimage import data

HERE = Path(__file__).parent


def save(name: str, image: Image.Image) -> None:
    image.save(HERE / f"{name}.png", optimize=True)


def ellipse(size: tuple[int, int], box: tuple[int, int, int, int]) -> Image.Image:
    mask = Image.new("1", size)
    ImageDraw.Draw(mask).ellipse(box, fill=1)
    return mask


def main() -> None:
    save("coffee", Image.fromarray(data.coffee()))
    upright = Image.fromarray(data.chelsea()).rotate(7, Image.Resampling.BICUBIC, center=(245, 160))
    cat = upright.resize((150, 104), Image.Resampling.LANCZOS, box=(75, 25, 415, 295))
    save("cat", cat)
    face = ellipse(cat.size, (14, 8, 132, 72))
    ImageDraw.Draw(face).ellipse((44, 30, 120, 94), fill=1)
    save("cat-mask", face)

    save("brick", Image.fromarray(data.brick()).rotate(90).crop((0, 100, 360, 340)))
    save("galaxy", Image.fromarray(data.hubble_deep_field()[341:461, 64:184]))
    for name, photograph in (("chelsea", data.chelsea()), ("rocket", data.rocket())):
        Image.fromarray(photograph).save(HERE / f"{name}.jpg", quality=90)


if __name__ == "__main__":
    main()
