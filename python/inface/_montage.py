"""Photomontage."""

import errno
import json
import operator
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arrays, _native
from ._arrays import Floats, wrong_shape
from ._model import Model, Path
from ._solution import Solution
from ._solve import Settings, checked, run

Picture: TypeAlias = Path | ArrayLike
Compression: TypeAlias = Literal["none", "lzw", "deflate", "packbits"]
Resampling: TypeAlias = Literal["nearest", "bilinear", "cubic"]


class Montage(Solution):
    """A `Solution` that can be drawn. A pixel's labels are the photographs that cover it."""

    def __init__(
        self, canvas: _native.Canvas, model: Model, native: _native.Solution, trace: Floats
    ) -> None:
        super().__init__(model, native, trace)
        self._canvas = canvas

    @cached_property
    def photographs(self) -> NDArray[np.int64]:
        """(H, W), the photograph chosen at each pixel; 0 where there is none."""
        chosen = np.empty(self.model.shape, np.int64)
        self._canvas.fill_photographs(self._native, chosen.reshape(-1))
        return chosen

    def composite(self, dtype: DTypeLike = np.uint8) -> NDArray[Any]:
        """(H, W, 4), red, green, blue and alpha as `uint8`, `uint16`, or `float32` with white 1."""
        if np.dtype(dtype) == np.float32:
            samples = np.empty((*self.model.shape, 4), np.float32)
            self._canvas.draw_floats(self._native, samples.reshape(-1))
            return samples
        return self._draw(False, np.dtype(dtype))

    def bands(self) -> np.ma.MaskedArray[Any, Any]:
        """(H, W, B), all bands in the photographs' own type, masked where none is present."""
        count, dtype = self._canvas.bands
        samples = np.empty((*self.model.shape, count + 1), dtype)
        self._canvas.draw_bands(self._native, samples.reshape(-1).view(np.uint8))
        return np.ma.MaskedArray(samples[..., :-1], np.repeat(samples[..., -1:] == 0, count, 2))

    def seamlines(self) -> dict[str, Any]:
        """GeoJSON with the polygons of each photograph's part."""
        collection: dict[str, Any] = json.loads(self._canvas.seamlines(self._native))
        return collection

    def seams(self) -> NDArray[np.uint8]:
        """(H, W, 4), the composite with a tint for each photograph and white seams."""
        return self._draw(True, np.dtype(np.uint8))

    def save_composite(
        self,
        path: Path,
        *,
        quality: int = 95,
        compression: Compression = "lzw",
        bigtiff: bool = False,
        cog: bool = False,
    ) -> None:
        """Writes PNG, OpenEXR, JPEG of some `quality`, or TIFF with the other choices."""
        choices = {"quality": quality, "compression": compression, "bigtiff": bigtiff, "cog": cog}
        self._canvas.save(self._native, False, path, choices)

    def save_seams(self, path: Path) -> None:
        """Writes PNG, JPEG or TIFF."""
        choices = {"quality": 95, "compression": "lzw", "bigtiff": False, "cog": False}
        self._canvas.save(self._native, True, path, choices)

    def _draw(self, seams: bool, dtype: np.dtype[Any]) -> NDArray[Any]:
        if dtype not in (np.uint8, np.uint16):
            raise ValueError(f"dtype must be uint8 or uint16, or float32, not {dtype}")
        samples = np.empty((*self.model.shape, 4), np.uint16)
        self._canvas.draw(self._native, seams, samples.reshape(-1))
        return samples if dtype == np.uint16 else (samples >> 8).astype(np.uint8)


def montage(
    photographs: Iterable[Picture],
    *,
    cost: Literal["color", "edges", "structure", "middlebury"] = "color",
    strokes: Picture | None = None,
    keep: Mapping[int, Picture] | None = None,
    blend: bool = False,
    exposure: Literal["auto", "none"] = "auto",
    wrap: bool = False,
    canvas: str | None = None,
    nodata: float | None = None,
    offsets: Iterable[Sequence[int]] | None = None,
    alpha: bool | None = None,
    seam_bands: Iterable[int] | None = None,
    resample: bool | Resampling = False,
    grey: bool = False,
    **settings: Unpack[Settings],
) -> Montage:
    """Joins aligned photographs along the least visible seams.

    A picture is a file, or an array of shape (H, W) or (H, W, B) that holds `bool`, whole numbers
    of up to 32 bits, or floats. A photograph is absent where its alpha is 0, where it is NaN, and
    where any band of a masked array is masked.

    Args:
        photographs: pictures of one size, layers with offsets, maps, or a list of tiles.
        cost: what a seam costs.
        strokes: a picture in which a red value r other than 255 asks for photograph r // 20.
        keep: for a photograph's number, a mask of the pixels that must come from it.
        blend: match the exposures and hide the seams; without it, each pixel is a copy.
        exposure: with "none", `blend` only levels the seams, and each photograph keeps its own
            tones away from them.
        wrap: the left and right borders are neighbours, as in a full circle.
        canvas: the composite's size and place, as "WxH+X+Y".
        nodata: pixels with this value in every band are absent.
        offsets: the row and column of each photograph's top left pixel.
        alpha: whether the last channel of the photographs' arrays is alpha. By default it is in
            four channels of `uint8` or `bool`; for four of another type, this must be given.
        seam_bands: the bands that seams are priced on, counted from 1; by default all.
        resample: bring maps of one projection to one grid; `True` is "cubic".
        grey: grey photographs give a grey file, even where it would be RGB.
        settings: as for `solve`, but `keep_multipliers` is off unless asked for, and an array as
            `start` holds the numbers of photographs.
    """
    if isinstance(photographs, str | os.PathLike):
        raise TypeError("photographs must be a list of pictures, not one path")
    full, keep = checked({"keep_multipliers": False, **settings}), keep or {}
    if any(number < 0 for number in keep):
        raise ValueError(f"keep has the key {min(keep)}, but photographs count from 0")
    arrays: dict[str, _native.Samples] = {}
    named = partial(_named, arrays)
    paths = [named(f"photographs[{at}]", own, alpha) for at, own in enumerate(photographs)]
    choices = {
        "cost": cost,
        "strokes": None if strokes is None else named("strokes", strokes),
        "keep": [(number, named(f"keep[{number}]", mask)) for number, mask in keep.items()],
        "blend": blend,
        "exposure": exposure,
        "wrap": wrap,
        "canvas": canvas,
        "nodata": nodata,
        "offsets": [] if offsets is None else [_column_and_row(own) for own in offsets],
        "seam_bands": [] if seam_bands is None else [_band(own) for own in seam_bands],
        "resample": "cubic" if resample is True else resample or None,
        "grey": grey,
    }
    opened, native = _native.open_montage(paths, arrays, choices)
    for note in opened.notes:
        warnings.warn(note, stacklevel=2)
    if full["start"] is not None and not isinstance(full["start"], Solution):
        full["start"] = _arrays.labels("start", full["start"], opened.shape)
        opened.make_labels(full["start"])
    model = Model(native, opened.shape, f"the seams of {len(opened.names)} photographs")
    return run(model, full, partial(Montage, opened))


def _column_and_row(offset: Sequence[int]) -> tuple[int, int]:
    if len(offset) != 2 or max(map(abs, offset)) >= 2**31:
        raise ValueError(f"an offset is a row and a column, each less than 2^31, not {offset}")
    return operator.index(offset[1]), operator.index(offset[0])


def _band(number: int) -> int:
    if number < 1:
        raise ValueError(f"seam_bands has {number}, but bands count from 1")
    return operator.index(number)


def _named(
    arrays: dict[str, _native.Samples], name: str, picture: Picture, alpha: bool | None = None
) -> Path:
    """A file's path, or else the `name` under which an array is added to `arrays`."""
    if isinstance(picture, str | os.PathLike):
        if not os.path.exists(picture):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(picture))
        return picture
    samples = _samples(name, picture)
    if alpha is None:
        alpha = samples.shape[2] == 4 and not np.ma.isMaskedArray(picture)
        if alpha and samples.dtype != np.uint8:
            raise ValueError(f"{name} has four channels: say alpha=True or alpha=False")
    if alpha and samples.shape[2] < 2:
        raise ValueError(f"{name} has one channel, so that cannot be alpha")
    if np.ma.is_masked(picture):
        white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
        opaque = [] if alpha else [np.full(samples.shape[:2], white, samples.dtype)]
        samples, alpha = np.dstack([samples, *opaque]), True
        samples[np.atleast_3d(np.ma.getmaskarray(np.ma.asarray(picture))).any(2), -1] = 0
    content = np.ascontiguousarray(samples).reshape(-1).view(np.uint8)
    arrays[name] = _native.Samples(content, samples.shape, samples.dtype.name, alpha)
    return name


def _samples(name: str, picture: ArrayLike) -> NDArray[Any]:
    """(H, W, B), of a type that the library has, and in the machine's byte order."""
    array = np.asarray(picture)
    if array.dtype.itemsize > {"b": 1, "i": 4, "u": 4, "f": 8}.get(array.dtype.kind, -1):
        kinds = "bool, whole numbers of up to 32 bits, or floats"
        raise TypeError(f"{name} must be a path, or hold {kinds}, not {array.dtype}")
    if array.ndim not in (2, 3) or array.size == 0:
        raise wrong_shape(name, "(H, W) or (H, W, B)", array.shape)
    if array.dtype == np.bool_:
        array = array * np.uint8(255)
    dtype = "float32" if array.dtype.name == "float16" else array.dtype.name
    return np.atleast_3d(array.astype(dtype, copy=False))
