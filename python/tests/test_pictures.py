"""Picture files against tifffile and imagecodecs, which wraps libjpeg, libpng and libtiff."""

import itertools
import warnings
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pytest
import tifffile
from support import Array

import inface

SHAPE = (37, 41)
LAYOUTS: list[dict[str, Any]] = [{}, {"rowsperstrip": 5}, {"tile": (16, 16)}]
COMPRESSIONS: list[Any] = ["none", "lzw", "deflate", "packbits"]
EXTRAS = [[], ["unassalpha"], ["assocalpha"], ["unspecified"], ["unspecified", "unassalpha"]]


def read(path: Path, canvas: str | None = None) -> Array:
    """With 1 for white. Blending one photograph changes nothing, and keeps its alpha."""
    return inface.montage([path], blend=True, canvas=canvas, threads=1).composite("float32")


def noise(dtype: str, channels: int, shape: tuple[int, int] = SHAPE) -> Array:
    unit = np.random.default_rng(channels).uniform(0.1, 1, (*shape, channels))
    unit[10:30] = unit[0, 0]  # Flat rows make runs and long codes.
    return (unit * white(dtype)).astype(dtype)


def white(dtype: str) -> int:
    return 1 if np.dtype(dtype).kind == "f" else int(np.iinfo(dtype).max)


def opaque(unit: Array) -> Array:
    colors = np.broadcast_to(np.atleast_3d(unit), (*unit.shape[:2], 3))
    return np.dstack([colors, np.ones(unit.shape[:2])])


@pytest.mark.filterwarnings("ignore:.*neither colour nor alpha")
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32", "float64"])
@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd"])
def test_every_layout_of_tiff(tmp_path: Path, dtype: str, compression: str | None) -> None:
    predictors = [False, True] if compression in ("lzw", "zlib", "zstd") else [False]
    cases = list(itertools.product([1, 3], EXTRAS, LAYOUTS, [False, True], "<>", predictors))
    paths, pictures = [tmp_path / f"{number}.tif" for number in range(len(cases))], []
    for number, (colors, extras, layout, planar, order, predictor) in enumerate(cases):
        samples = noise(dtype, colors + len(extras), (17, 18))
        unit = samples.astype(float) / white(dtype)
        expected = opaque(unit[..., :colors])
        if extras and extras[-1] != "unspecified":
            expected[..., 3] = unit[..., -1]
        if extras == ["assocalpha"]:
            expected[..., :3] /= expected[..., 3:]
            expected = expected if white(dtype) == 1 else expected.clip(0, 1)
        several = samples.shape[2] > 1
        tifffile.imwrite(
            paths[number],
            (np.moveaxis(samples, 2, 0) if planar else samples).squeeze(),
            photometric="rgb" if colors == 3 else "minisblack",
            planarconfig=("separate" if planar else "contig") if several else None,
            extrasamples=extras,
            byteorder=order,
            compression=compression,
            predictor=predictor,
            bigtiff=number % 3 == 0,
            # Below each other, so that one montage reads them all; apart, so it levels none.
            resolution=(1, 1),
            extratags=[(287, 5, 1, (18 * number, 1), True)],
            **layout,
        )
        pictures.append(expected)
    found = inface.montage(paths, blend=True, iteration_limit=0).composite("float32")
    tolerance = 1e-5 if white(dtype) == 1 else 0.51 / white(dtype)
    for number, (case, expected) in enumerate(zip(cases, pictures, strict=True)):
        assert np.abs(found[18 * number :][:17] - expected).max() < tolerance, case


@pytest.mark.filterwarnings("ignore:.*classes of a palette")
@pytest.mark.parametrize("layout", [{}, {"rowsperstrip": 16}, {"tile": (16, 32)}])
def test_other_kinds_of_tiff(tmp_path: Path, layout: dict[str, Any]) -> None:
    path, grey, rgb = tmp_path / "a.tif", noise("uint8", 1)[..., 0], noise("uint8", 3)
    palette = noise("uint8", 3, (1, 256))[0]
    twelve = grey.astype("uint16") * 16
    kinds: list[tuple[Array, dict[str, Any], Array]] = [
        (grey, {"photometric": "miniswhite"}, 1 - grey / 255),
        (grey > 128, {"photometric": "minisblack"}, grey > 128),
        (grey >> 4, {"bitspersample": 4}, (grey >> 4) / 15),
        (twelve, {"bitspersample": 12}, twelve / 4095),
        (grey, {"colormap": palette.T.astype("uint16") * 257}, palette[grey] / 255),
    ]
    for samples, arguments, expected in kinds:
        tifffile.imwrite(path, samples, **arguments, **layout)
        assert np.abs(read(path) - opaque(expected)).max() < 1e-4, arguments.keys()
    for samples, space in [(grey, None), (rgb, "rgb"), (rgb, "ycbcr")]:
        details: dict[str, Any] = {"compressionargs": {"outcolorspace": space}} if space else {}
        tifffile.imwrite(path, samples, compression="jpeg", **details, **layout)
        assert np.abs(read(path) - opaque(tifffile.imread(path) / 255)).mean() < 0.01, space


@pytest.mark.parametrize(
    ("samples", "arguments", "cause"),
    [
        (noise("uint8", 4), {"photometric": "separated"}, "CMYK"),
        (noise("uint8", 3), {"photometric": "cielab"}, "Lab"),
        (np.ones((4, 4), "int64"), {}, "64-bit signed"),
        (np.ones((4, 4), "complex64"), {}, "complex"),
        (noise("uint8", 3), {"compression": "lzma"}, "LZMA"),
        (noise("uint8", 3), {"compression": "webp"}, "WebP"),
        (noise("uint8", 5), {"photometric": "minisblack"}, "several pages"),
    ],
)
def test_what_is_not_read_is_named(
    tmp_path: Path, samples: Array, arguments: dict[str, Any], cause: str
) -> None:
    tifffile.imwrite(tmp_path / "a.tif", samples, **arguments)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "a.tif")


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_others_read_what_is_written(tmp_path: Path, dtype: str) -> None:
    """Large enough for several strips and tiles."""
    samples = noise(dtype, 3, (400, 530))
    samples[100:] = np.linspace(0, white(dtype), 530)[:, None]
    tifffile.imwrite(tmp_path / "a.tif", samples, photometric="rgb")
    result = inface.montage([tmp_path / "a.tif"])
    for compression, big in itertools.product(COMPRESSIONS, [False, True]):
        result.save_composite(tmp_path / "b.tif", compression=compression, bigtiff=big)
        with tifffile.TiffFile(tmp_path / "b.tif") as file:
            assert file.is_bigtiff == file.pages.first.is_tiled == big
        by_libtiff = imagecodecs.tiff_decode((tmp_path / "b.tif").read_bytes())
        assert np.array_equal(by_libtiff[..., :3], samples), (compression, big)
    result.save_composite(tmp_path / "b.png")
    png = imagecodecs.png_decode((tmp_path / "b.png").read_bytes())
    assert np.abs(png / white(png.dtype.name) - samples / white(dtype)).max() < 1e-5
    for quality in (60, 100):
        result.save_composite(tmp_path / "b.jpg", quality=quality)
        jpeg = imagecodecs.jpeg8_decode((tmp_path / "b.jpg").read_bytes())
        assert np.abs(jpeg / 255 - samples / white(dtype))[120:].max() < 0.03


@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_a_microscopes_channels_are_bands(tmp_path: Path, kind: str) -> None:
    samples, path, names = noise("uint16", 4), tmp_path / "a.tif", ["DAPI", "GFP", "Cy3", "Cy5"]
    flavour: dict[str, Any] = {kind: True}
    metadata = {"axes": "CYX"} | ({"Channel": {"Name": names}} if kind == "ome" else {})
    tifffile.imwrite(path, np.moveaxis(samples, 2, 0), metadata=metadata, **flavour)
    assert np.array_equal(inface.montage([path]).bands(), samples)
    tifffile.imwrite(path, np.moveaxis(samples, 2, 0), metadata={"axes": "ZYX"}, **flavour)
    with pytest.raises(ValueError, match="several depths or times"):
        inface.montage([path])


def test_high_dynamic_range_is_blended_and_not_clipped(tmp_path: Path) -> None:
    truth = np.exp(12 * noise("float32", 3))
    for name, columns, gain in [("a.tif", slice(25, None), 0.5), ("b.tif", slice(15), 2)]:
        samples = truth * gain
        samples[:, columns] = np.nan
        tifffile.imwrite(tmp_path / name, samples, photometric="rgb")
    result = inface.montage([tmp_path / "a.tif", tmp_path / "b.tif"], blend=True)
    assert np.allclose(result.composite("float32")[..., :3], truth, rtol=1e-3)


def test_profiles_are_carried_and_compared(tmp_path: Path) -> None:
    profiles = [imagecodecs.cms_profile(name) for name in ("adobergb", "srgb")]
    paths = [tmp_path / "a.tif", tmp_path / "b.tif"]
    for path, profile in zip(paths, profiles, strict=True):
        tifffile.imwrite(path, noise("uint8", 3), iccprofile=profile)
    with pytest.warns(UserWarning, match="colour profile of .*b.tif differs"):
        result = inface.montage(paths)
    # Each format hands the profile to the next.
    for name in ("c.png", "d.jpg", "e.tif"):
        result.save_composite(tmp_path / name)
        result = inface.montage([tmp_path / name])
    with tifffile.TiffFile(tmp_path / "e.tif") as file:
        assert file.pages.first.iccprofile == profiles[0]


def geotiff(
    path: Path, samples: Array, east: float, north: float, size: float = 0.5, epsg: int = 32633
) -> Path:
    keys = (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, epsg)
    tags = [
        (33550, 12, 3, (size, size, 0), True),
        (33922, 12, 6, (0, 0, 0, 5e5 + east, 4e6 + north, 0), True),
        (34735, 3, len(keys), keys, True),
        (42113, 2, 0, "0", True),
    ]
    tifffile.imwrite(path, samples, extratags=tags)
    return path


def test_geotiffs_lie_where_their_tags_say(tmp_path: Path) -> None:
    whole = noise("uint16", 1)[..., 0]
    holed = whole[7:, 14:].copy()
    holed[:5, :5] = 0
    east = geotiff(tmp_path / "east.tif", holed, 7, -3.5)
    west = geotiff(tmp_path / "west.tif", whole[:, :26], 0, 0)
    inface.montage([east, west]).save_composite(tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        grey, alpha = np.moveaxis(file.asarray(), 2, 0)
        assert file.pages.first.tags[33922].value == (0, 0, 0, 5e5, 4e6, 0)
        assert file.pages.first.tags[34735].value[-1] == 32633
    assert np.array_equal(grey[alpha > 0], whole[alpha > 0]) and (alpha == 0).sum() == 7 * 15

    tifffile.imwrite(tmp_path / "plain.tif", whole)
    for other, cause in [
        (geotiff(tmp_path / "a.tif", whole, 0, 0, epsg=32632), "EPSG:32632 against EPSG:32633"),
        (geotiff(tmp_path / "b.tif", whole, 0, 0, size=0.6), "pixel size differs"),
        (geotiff(tmp_path / "c.tif", whole, 0.2, 0), "fraction of a pixel"),
        (geotiff(tmp_path / "d.tif", whole, 8000, 8000), "nearly empty"),
        (tmp_path / "plain.tif", "no GeoTIFF tags"),
    ]:
        with pytest.raises(ValueError, match=cause):
            inface.montage([west, other])


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg"])
def test_damage_is_an_error_and_never_a_panic(tmp_path: Path, name: str) -> None:
    samples, path = noise("uint8", 3), tmp_path / name
    if name == "a.tif":
        tifffile.imwrite(path, samples, tile=(16, 16), compression="lzw", predictor=True)
    else:
        imagecodecs.imwrite(path, samples)
    whole, rng, refused = np.fromfile(path, "uint8"), np.random.default_rng(0), 0
    for _ in range(100):
        damaged = whole.copy()
        damaged[rng.integers(400, size=2)] = rng.integers(256, size=2)
        damaged.tofile(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                read(path, canvas="41x37")
        except ValueError:
            refused += 1
    assert refused > 10
