"""What a target holds reaches the output, or a warning names it."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, IptcImagePlugin, PngImagePlugin

from fastpie import FormatWarning
from fastpie.io import Picture, read_picture, write_image

from .samples import ADOBE, FILL, RGB, SMOOTH, chunks_of, close, png, read_image, same

pytestmark = pytest.mark.filterwarnings("error::fastpie.FormatWarning")

NOTICE, NOTE_AT, THUMBNAIL = "© José\0".encode(), 400, b"\xff\xd8the old picture\xff\xd9"
XMP = '<x:xmpmeta><rdf:Description tiff:Orientation="6" dc:rights="© José"/></x:xmpmeta>'.encode()
IPTC = b"\x1c\x02\x78\x00\x09A caption"


def camera_exif(order="<", note=b"Canon's offsets lead here", note_at=NOTE_AT):
    """From the specification: a copyright, a maker note at a known place, and a thumbnail."""

    def directory(entries, following=0):
        table = b"".join(struct.pack(order + "HHI4s", *each) for each in entries)
        return struct.pack(order + "H", len(entries)) + table + struct.pack(order + "I", following)

    def long(value):
        return struct.pack(order + "I", value)

    end = note_at + len(note)
    main = [(274, 3, 1, struct.pack(order + "H", 6)), (33432, 2, len(NOTICE), long(100))]
    sizes = [(40962, 4, 1, long(96)), (40963, 4, 1, long(64))]
    block = bytearray(end)
    for place, content in {
        0: (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8),
        8: directory([*main, (34665, 4, 1, long(120))], following=200),
        100: NOTICE,
        120: directory([(37500, 7, len(note), long(note_at)), *sizes]),
        200: directory([(513, 4, 1, long(end)), (514, 4, 1, long(len(THUMBNAIL)))]),
        note_at: note,
    }.items():
        block[place : place + len(content)] = content
    return b"Exif\0\0" + block + THUMBNAIL


def copy(source, *outputs):
    for output in outputs:
        write_image(output, read_picture(source))
        source = output


def info(path):
    if path.endswith("heic"):
        return pillow_heif.open_heif(path).info
    with Image.open(path) as image:
        return image.info


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("through", ["jpg", "png", "tif", "webp", "avif", "heic"])
def test_exif_xmp_and_resolution_pass_through_every_format(through, order):
    Image.fromarray(SMOOTH).save("a.jpg", exif=camera_exif(order), xmp=XMP, dpi=(300, 150))
    copy("a.jpg", f"b.{through}", "c.jpg")
    with Image.open("c.jpg") as result:
        block, exif = result.info["exif"][6:], result.getexif()
        assert result.size == (64, 96) and result.info["dpi"] == (150, 300)
        assert result.info["xmp"] == XMP.replace(b'"6"', b'"1"')
        assert exif[33432].encode("latin-1") + b"\0" == NOTICE and exif.get(274, 1) == 1
        camera = exif.get_ifd(34665)
        assert (camera[40962], camera[40963]) == (64, 96)
        assert block.index(camera[37500]) == NOTE_AT and THUMBNAIL not in block
    if through == "tif":
        assert Path("b.tif").read_bytes().index(b"Canon's") == NOTE_AT
        close(tifffile.imread("b.tif"), np.rot90(SMOOTH, -1))


def test_the_exif_of_a_turned_avif_is_not_garbled():
    # Pillow keeps the orientation outside the EXIF, and its encoder would garble the notice.
    stand_in = Image.Exif()
    stand_in.update({274: 6, 33432: "x" * (len(NOTICE) - 1)})
    Image.fromarray(SMOOTH).save(encoded := io.BytesIO(), "AVIF", exif=stand_in)
    Path("a").write_bytes(encoded.getvalue().replace(stand_in[33432].encode(), NOTICE[:-1]))
    assert read_image("a").shape == (96, 64, 3) and NOTICE in read_picture("a").exif


@pytest.mark.parametrize("written", [False, True])
def test_the_exif_of_a_bigtiff(written, monkeypatch):
    exif = Image.Exif()
    exif.update({271: "Maker", 0x8769: {36867: "2020:01:02 03:04:05"}})
    Image.fromarray(RGB).save("a.tif", exif=exif.tobytes(), big_tiff=not written)
    if written:
        monkeypatch.setattr("fastpie.io._tiff_write._LARGEST_CLASSIC", 0)
        copy("a.tif", "a.tif")
    with tifffile.TiffFile("a.tif") as file:
        assert file.is_bigtiff
        assert file.pages[0].tags[34665].value["DateTimeOriginal"] == "2020:01:02 03:04:05"
    copy("a.tif", "b.png")
    with Image.open("b.png") as result:
        assert result.getexif()[271] == "Maker"
        assert result.getexif().get_ifd(0x8769)[36867] == "2020:01:02 03:04:05"


def test_what_is_too_long_for_a_jpeg_is_named_and_the_rest_kept():
    Image.fromarray(RGB).save("a.webp", exif=camera_exif(note=b"n" * 70_000), xmp=b"x" * 70_000)
    with pytest.warns(FormatWarning, match="EXIF tag MakerNote and XMP"):
        copy("a.webp", "b.jpg")
    assert NOTICE in info("b.jpg")["exif"]


def test_a_maker_note_that_must_move_is_named():
    Image.fromarray(RGB).save("a.webp", exif=camera_exif(note_at=70_000))
    for output in ("b.tif", "b.avif"):
        with pytest.warns(FormatWarning, match="maker note's offsets"):
            copy("a.webp", output)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_a_tiff_takes_the_byte_order_of_its_exif(dtype):
    pixels = (RGB * np.uint16(251)).astype(dtype)
    write_image("a.tif", Picture(given := pixels.copy(), exif=camera_exif(">")))
    same(imagecodecs.tiff_decode(Path("a.tif").read_bytes()), pixels)  # With libtiff.
    same(given, pixels)


def test_damaged_exif_never_stops_the_picture():
    rng, good = np.random.default_rng(0), np.frombuffer(camera_exif()[6:], np.uint8)
    for turn in range(60):
        block = good[: rng.integers(1, 900)].copy()
        places = rng.choice(np.r_[4:50, 120:160, 200:230], 4) % len(block)
        block[places] = rng.integers(0, 14 if turn % 2 else 256, 4)
        png(RGB[:4, :4], 8, 2, eXIf=block.tobytes())
        picture = read_picture("a")
        if picture.exif:
            write_image("b.tif", Picture(picture.pixels, exif=picture.exif))
            same(read_image("b.tif"), picture.pixels)
    png(RGB, 8, 2, eXIf=b"junk" * 20)
    with pytest.warns(FormatWarning, match="damaged EXIF"):
        copy("a", "b.png")


def segment(marker, body):
    return bytes([255, marker]) + (len(body) + 2).to_bytes(2) + body


def test_iptc_comments_and_other_segments_of_a_jpeg():
    def resource(code, body):
        return b"8BIM" + struct.pack(">HHI", code, 0, len(body)) + body + bytes(len(body) % 2)

    photoshop = resource(0x040C, THUMBNAIL) + resource(0x0404, IPTC) + resource(0x07D0, b"a path!")
    extra = segment(0xED, b"Photoshop 3.0\0" + photoshop) + segment(0xE5, b"RMETA\0own")
    Image.fromarray(RGB).save("a.jpg", comment="Café".encode("latin-1"), extra=extra)
    copy("a.jpg", "b.jpg")
    assert info("b.jpg")["comment"] == b"Caf\xe9" and b"RMETA\0own" in Path("b.jpg").read_bytes()
    with pytest.warns(FormatWarning, match="image's comments and APP5 segment,"):
        copy("a.jpg", "b.tif", "c.jpg")
    for name in ("b.jpg", "b.tif", "c.jpg"):
        with Image.open(name) as result:
            assert IptcImagePlugin.getiptcinfo(result) == {(2, 120): b"A caption"}
        assert b"a path!" in Path(name).read_bytes() and THUMBNAIL not in Path(name).read_bytes()
    with pytest.warns(FormatWarning, match="image's IPTC, Photoshop resources and APP5"):
        copy("a.jpg", "b.png")
    assert info("b.png")["Comment"] == "Café"


def test_the_chunks_of_a_png():
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text("Author", "José")
    chunks.add_text("Description", "long " * 50, zip=True)
    chunks.add_itxt("Title", "画", "ja")
    for name, body in {b"gAMA": (100_000).to_bytes(4), b"prVt": b"own", b"bKGD": bytes(6)}.items():
        chunks.add(name, body)
    Image.fromarray(RGB).save("a.png", pnginfo=chunks)
    copy("a.png", "b.png")
    before, after = ({c for c in chunks_of(name) if c[0] != "IDAT"} for name in ("a.png", "b.png"))
    assert after == before and len(after) == 8
    with pytest.warns(FormatWarning, match="text 'Author'.*gAMA chunk"):
        copy("a.png", "b.jpg")
    write_image("c.png", read_picture("a.png").in_profile(ADOBE))
    assert "gamma" not in info("c.png") and info("c.png")["Author"] == "José"

    png(RGB, 8, 2, gAMA=(45455).to_bytes(4), sRGB=b"\0")
    copy("a", "b.jpg")  # They say only that it is sRGB.
    png(RGB, 8, 2, caBX=b"a signature of the old pixels")
    with pytest.warns(FormatWarning, match="caBX"):
        copy("a", "b.png")


def test_a_png_with_a_large_profile_and_text():
    profile, chunks = ADOBE + bytes(2**21), PngImagePlugin.PngInfo()
    chunks.add_text("Workflow", "x" * 2**21, zip=True)
    Image.fromarray(RGB).save("a.png", icc_profile=profile, pnginfo=chunks)
    copy("a.png", "b.png")
    assert read_picture("b.png").profile == profile


def label(path):
    data = Path(path).read_bytes()
    if path.endswith("png"):
        return tuple(dict(chunks_of(path))["cICP"][:2])
    return struct.unpack_from(">HH", data, data.index(b"colrnclx") + 8)


@pytest.mark.parametrize("cicp", [(12, 13), (9, 16)], ids=["Display P3", "PQ"])
def test_a_colour_space_keeps_its_label(cicp):
    Image.fromarray(SMOOTH).save("a", "AVIF", quality=90)
    head, name, rest = Path("a").read_bytes().partition(b"colrnclx")
    Path("a").write_bytes(head + name + struct.pack(">HH", *cicp) + rest[4:])
    copy("a", *(outputs := ["b.heic", "c.png", "d.avif"]))
    assert [label(name) for name in outputs] == [cicp] * 3
    close(read_image("d.avif"), SMOOTH)


def test_display_p3_becomes_a_profile_and_hdr_is_named(run):
    colour = np.full((12, 17, 3), (200, 100, 50), np.uint8)
    png(colour, 8, 2, cICP=bytes([12, 13, 0, 1]))
    copy("a", "b.tif")
    with Image.open("b.tif") as result:
        profile = io.BytesIO(result.info["icc_profile"])
        shown = ImageCms.profileToProfile(result, profile, ImageCms.createProfile("sRGB"))
    # Linear Display P3 to linear sRGB, by the matrix that follows from their primaries.
    matrix = np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]])
    light = matrix @ ((colour[0, 0] / 255 + 0.055) / 1.055) ** 2.4
    assert np.allclose(shown.getpixel((0, 0)), 255 * (1.055 * light ** (1 / 2.4) - 0.055), atol=1)

    png(colour, 8, 2, cICP=bytes([9, 16, 0, 1]))
    assert "PQ" in run(f"fill a {FILL} -o b.jpg")
    assert "not converted" in run("clone b.jpg a -o c.png")
    assert run("clone a a -o c.png") == ""


def test_heic_white_and_premultiplied_alpha():
    pillow_heif.from_bytes("RGB;16", (64, 64), b"\xff" * (64 * 64 * 6)).save("a", quality=-1)
    assert (read_image("a") == 65535).all()
    pixels = np.full((64, 64, 4), (40, 40, 40, 51), np.uint8)
    pillow_heif.from_bytes("RGBa", (64, 64), pixels.tobytes()).save("a", quality=-1)
    assert read_image("a")[9, 9].tolist() == [200, 200, 200, 51]


def several(name, form=None):
    first, second = Image.fromarray(SMOOTH), Image.fromarray(~SMOOTH)
    if name.endswith("heic"):
        file = pillow_heif.from_pillow(first)
        file.add_from_pillow(second)
        return file.save(name)
    first.save(name, form, save_all=True, append_images=[second], quality=95)


def bmp_with_alpha(name):
    pixels = SMOOTH[::-1, :, [2, 1, 0, 0]].tobytes()
    masks = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
    header = struct.pack("<IiiHHI20x4I52x", 108, 96, 64, 1, 32, 3, *masks)
    Path(name).write_bytes(struct.pack("<2sI4xI", b"BM", 122 + len(pixels), 122) + header + pixels)


@pytest.mark.parametrize(
    ("name", "make", "lost"),
    [
        ("a.png", several, "other frames"),
        ("a.webp", several, "other frames"),
        ("a.avif", several, "other frames"),
        ("a.heic", several, "other images"),
        ("a.jpg", lambda name: several(name, "MPO"), "appended images"),
        ("a.jpg", Image.fromarray(SMOOTH).convert("CMYK").save, "CMYK"),
        ("a.tif", Image.fromarray(SMOOTH).convert("CMYK").save, "CMYK"),
        ("a.bmp", bmp_with_alpha, "transparency"),
    ],
)
def test_pixels_are_never_destroyed_in_place(name, make, lost, run):
    make(name)
    before = Path(name).read_bytes()
    close(read_image(name)[..., :3], SMOOTH)
    assert f"destroy its {lost}" in run(f"fill {name} {FILL} -o {name}", 1)
    assert Path(name).read_bytes() == before
    assert lost in run(f"fill {name} {FILL} -o out.jpg")


def test_formats_with_no_metadata_say_so():
    Image.fromarray(RGB).save("a.jpg", exif=camera_exif(), xmp=XMP, dpi=(300, 300))
    for name, lost in (("b.bmp", "EXIF and XMP"), ("b.npy", "resolution, EXIF and XMP")):
        with pytest.warns(FormatWarning, match=f"image's {lost},"):
            copy("a.jpg", name)
