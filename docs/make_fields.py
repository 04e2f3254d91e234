"""Runs the examples of fields.md and mosaics.md, and draws their pictures.

Run it with: python docs/make_fields.py
"""

import contextlib
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from make_gallery import as_picture, save_thumbnails, side_by_side
from matplotlib import colormaps
from matplotlib.colors import LightSource

import fastpie

DOCS = Path(__file__).parent


def run_examples(name: str) -> SimpleNamespace:
    names: dict[str, object] = {}
    page = (DOCS / name).read_text(encoding="utf-8")
    with contextlib.chdir(DOCS.parent):
        exec("\n".join(re.findall("```python\n(.*?)```", page, re.DOTALL)), names)
    return SimpleNamespace(**names)


def relief(heights: np.ndarray, colours: str, like: np.ndarray) -> np.ndarray:
    """Coloured by height on the scale of `like`, and lit from the top left."""
    low, high = np.nanmin(like), np.nanmax(like)
    light = LightSource(315, 50).direction
    down, right = np.gradient(heights)
    shade = (light[2] + down * light[1] - right * light[0]) / np.sqrt(1 + down**2 + right**2)
    return colormaps[colours]((heights - low) / (high - low))[..., :3] * (
        0.4 + 0.7 * shade[..., None]
    )


def save(name: str, panels: dict[str, np.ndarray]) -> None:
    """Side by side. Panels are RGB from 0 to 1, and white where NaN."""
    pictures = {label: as_picture(np.nan_to_num(each, nan=1)) for label, each in panels.items()}
    side_by_side({}, pictures).save(DOCS / "fields" / f"{name}.jpg", quality=85, subsampling=0)
    first, *_, last = pictures.values()
    save_thumbnails(name, first, last)


def main() -> None:
    page = run_examples("fields.md")
    true = np.where(np.isnan(page.depth), np.nan, page.shape)
    true -= np.nanmean(true)
    depths = {"integrate": page.depth, "the true depth": true}
    depths = {label: relief(each, "viridis", true) for label, each in depths.items()}
    save("depth", {"normals": page.normals / 2 + 0.5} | depths)

    pasted = np.where(np.isnan(page.survey), page.coarse, page.survey)
    models = {"survey": page.survey, "coarse model pasted": pasted, "integrate": page.filled}
    save("elevation", {label: relief(each, "terrain", pasted) for label, each in models.items()})

    pasted = page.scan.copy()
    np.copyto(pasted[10:30, 20:76, 44:100], page.lesion, where=page.chosen)
    scans = {"scan": page.scan, "pasted": pasted, "clone_volume": page.edited}
    save("volume", {label: np.dstack([(each[20] + 90) / 280] * 3) for label, each in scans.items()})

    page = run_examples("mosaics.md")
    pasted = np.zeros_like(page.mosaic)
    for tile, (top, left) in zip(page.tiles, page.offsets, strict=True):
        pasted[top : top + tile.shape[0], left : left + tile.shape[1]] = tile
    plain = fastpie.blend_mosaic(page.tiles, page.offsets)
    mosaics = {"pasted": pasted, "blend_mosaic": plain, 'with match=True, seams="cut"': page.mosaic}
    save("mosaic", {label: each / 255 for label, each in mosaics.items()})


if __name__ == "__main__":
    main()
