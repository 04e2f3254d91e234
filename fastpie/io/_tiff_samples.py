"""A TIFF page's strips or tiles, to its samples, as GDAL reads them.

tifffile alone would drop LERC's masks, guess a JPEG's colour space, believe the size that a strip
claims for itself and, in some versions, make up the rest of a short strip.
"""

import math
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ._codecs import library
from ._jpeg import decode_strip
from ._stored import ORDINARY_TILE

JPEG, _LERC, _WEBP, _YCBCR = 7, 34887, 50001, 6
_LEFT_TO_TIFFFILE = (2, 3, 4, 6, 48124, 65000, 65001, 65002)  # Fax, old JPEG, Jetraw and EER.
_JPEGS = (JPEG, 33007, 34892)
_JPEG_2000, _ITS_SIZE = (33003, 33004, 33005, 34712), b"\xff\x4f\xff\x51"


def read_samples(page: Any, nodata: float | None, doubts: list[str]) -> np.ndarray:
    """As (H, W, samples). `doubts` gains the signs of damage that did not stop a decoder."""
    whole = page.is_contiguous and all(page.databytecounts)
    if whole or page.jpegheader is not None:  # The latter is NDPI, whose tiles are one JPEG.
        planes = page.asarray(squeeze=False)[:, 0]
    else:
        planes = _Blocks(page, doubts).assemble(_absent_value(nodata, page.dtype))
    if page.bitspersample == 24 and page.dtype.kind == "u":
        one = library("imagecodecs").packints_decode(b"\0\0\1", np.uint32, 24)
        planes = planes if one == 1 else planes.byteswap()  # Old versions reverse the bytes.
    return np.asarray(planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1))


def _absent_value(nodata: float | None, dtype: np.dtype) -> float:
    """What the blocks hold that a sparse file leaves out: the nearest that fits to `nodata`."""
    if nodata is None or dtype.kind == "b":
        return nodata or 0
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        return 0 if math.isnan(nodata) else round(min(max(nodata, limits.min), limits.max))
    largest = float(np.finfo(dtype).max)
    return min(max(nodata, -largest), largest) if math.isfinite(nodata) else nodata


class _Blocks:
    def __init__(self, page: Any, doubts: list[str]) -> None:
        self._page, self._doubts, self._reading = page, doubts, threading.Lock()
        tiff = library("tifffile").TIFF
        self._holds_images = page.compression in tiff.IMAGE_COMPRESSIONS
        try:
            self._decompress = tiff.DECOMPRESSORS[page.compression]
        except KeyError as error:
            raise ValueError(f"its compression is not supported: {error.args[0]}") from error
        # Such a page unpacks bytes that are decompressed already, and tells a block's place.
        page.parent.filehandle.seek(page.offset)
        plain = type(page)(page.parent, page.index)  # A copy would keep what the page has cached.
        plain.compression, plain.fillorder = 1, 1
        if self._holds_images:
            plain.photometric, plain.predictor, plain.subsampling = 1, 1, None
        self._unpack = plain.decode
        self._tables = page.jpegtables

    def assemble(self, absent: float) -> np.ndarray:
        """As (planes, H, W, samples)."""
        page, file = self._page, self._page.parent.filehandle
        planes = np.empty(page.shaped, page.dtype)[:, 0]

        def place(indices: range) -> None:
            for index in indices:
                _, (plane, _, top, left, _), (_, rows, cols, _) = self._unpack(None, index)
                window = planes[plane, top : top + rows, left : left + cols]
                if not (page.dataoffsets[index] and page.databytecounts[index]):
                    window[...] = absent
                    continue
                with self._reading:
                    file.seek(page.dataoffsets[index])
                    data = file.read(page.databytecounts[index])
                try:
                    block = self._decode(data, index, (rows, cols), window.shape)
                    block = block[: window.shape[0], : window.shape[1]]
                    if block.shape != window.shape:
                        raise ValueError(f"it has shape {block.shape}, not {window.shape}")
                except (ValueError, RuntimeError) as error:
                    cause = str(error).removeprefix("it is truncated or damaged (").rstrip(")")
                    name = "tile" if page.is_tiled else "strip"
                    raise ValueError(f"it is damaged in {name} {index} ({cause})") from error
                window[...] = block

        count, workers = math.prod(page.chunked), max(page.maxworkers, 1)
        if workers == 1:
            place(range(count))
        else:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(place, (range(first, count, workers) for first in range(workers))))
        return planes

    def _decode(
        self, data: bytes, index: int, size: tuple[int, int], shown: tuple[int, ...]
    ) -> np.ndarray:
        """A block of `size`, of which the image shows (rows, columns, samples)."""
        page, (rows, cols), samples = self._page, size, shown[2]
        if page.compression in _LEFT_TO_TIFFFILE:
            return np.asarray(page.decode(data, index, jpegtables=self._tables)[0][0])
        if self._holds_images:
            return np.atleast_3d(self._image(data, samples))
        if page.fillorder == 2:
            data = library("imagecodecs").bitorder_decode(data)
        room = rows * cols * samples * page.dtype.itemsize
        if page.compression == _LERC:
            data = _lerc(data, size, samples, page.dtype).tobytes()
        elif page.compression != 1:
            data = self._decompress(data, out=room)
        bits = page.bitspersample
        bits = sum(bits) if isinstance(bits, tuple) else bits * samples
        row, cut_row = (math.ceil(each * bits / 8) for each in (cols, shown[1]))
        if len(data) >= shown[0] * row:  # Some writers do not pad the last tiles.
            data = data.ljust(rows * row, b"\0")
        elif len(data) != shown[0] * cut_row:
            raise ValueError(f"it holds {len(data):,} of {shown[0] * row:,} bytes")
        return np.asarray(self._unpack(data, index)[0][0])

    def _image(self, data: bytes, samples: int) -> np.ndarray:
        """A block that is an image file, with a size of its own."""
        page = self._page
        most = (page.tilelength * page.tilewidth) or page.rowsperstrip * page.imagewidth
        if page.compression in _JPEGS:
            ycbcr = page.photometric == _YCBCR
            pixels, doubts = decode_strip(data, self._tables, ycbcr, max(most, ORDINARY_TILE))
            self._doubts += doubts
            return pixels
        if page.compression in _JPEG_2000:  # Its decoder does the work before it looks at `out`.
            start = data.find(_ITS_SIZE) + 8
            right, bottom, left, top = struct.unpack_from(">4I", data.ljust(start + 16), start)
            if (bottom - top) * (right - left) > max(most, ORDINARY_TILE):
                raise ValueError(f"it claims {bottom - top:,} x {right - left:,} pixels")
            return np.asarray(self._decompress(data))
        # WebP leaves out an alpha that is opaque. A block that overflows `out` is not decoded.
        options = {"hasalpha": samples == 4} if page.compression == _WEBP else {}
        room = bytearray(2 * most * samples * page.dtype.itemsize)
        return np.asarray(self._decompress(data, out=room, **options))


def _lerc(data: bytes, size: tuple[int, int], samples: int, dtype: np.dtype) -> np.ndarray:
    """LERC keeps NaN, and an alpha of only 0 and 255, as a mask beside the other values."""
    room = bytearray(math.prod(size) * samples * dtype.itemsize)
    values, masks = library("imagecodecs").lerc_decode(data, masks=True, out=room)
    if values.shape[:2] != size or (masks is not None and masks.ndim == 3):  # Band after band.
        values = np.moveaxis(values, 0, -1)
    values = values.reshape(*size, -1)
    valid = np.True_ if masks is None else np.moveaxis(masks.reshape(-1, *size), 0, -1)
    if dtype.kind == "f":
        return np.where(valid, values, dtype.type(np.nan))
    if dtype == np.uint8 and values.shape[2] == samples - 1:
        return np.dstack([values, np.broadcast_to(np.uint8(255) * valid, (*size, 1))])
    return np.asarray(values)
