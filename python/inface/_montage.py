"""Photomontage."""

import errno
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from tempfile import TemporaryDirectory
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arrays, _native
from ._arrays import Floats, packed, wrong_shape
from ._model import Model, Path
from ._solution import Solution
from ._solve import Settings, checked, run

Picture: TypeAlias = Path | ArrayLike
Compression: TypeAlias = Literal["none", "lzw", "deflate", "packbits"]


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
    ) -> None:
        """Writes PNG, JPEG of some `quality`, or TIFF with some `compression`."""
        choices = {"quality": quality, "compression": compression, "bigtiff": bigtiff}
        self._canvas.save(self._native, False, path, choices)

    def save_seams(self, path: Path) -> None:
        """Writes PNG, JPEG or TIFF."""
        choices = {"quality": 95, "compression": "lzw", "bigtiff": False}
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
    **settings: Unpack[Settings],
) -> Montage:
    """Joins aligned photographs along the least visible seams.

    A picture is a PNG, JPEG or TIFF file, or a `uint8` or `bool` array of shape (H, W), (H, W, 3)
    or (H, W, 4). Where its alpha is 0, a photograph is absent.

    Args:
        photographs: pictures of one size, TIFF layers with offsets, or GeoTIFFs.
        cost: what a seam costs.
        strokes: a picture in which a red value r other than 255 asks for photograph r // 20.
        keep: for a photograph's number, a mask of the pixels that must come from it.
        blend: match the exposures and hide the seams; without it, each pixel is a copy.
        exposure: with "none", `blend` only levels the seams, and each photograph keeps its own
            tones away from them.
        wrap: the left and right borders are neighbours, as in a full circle.
        canvas: the composite's size and place, as "WxH+X+Y".
        nodata: pixels with this value in every channel are absent.
        settings: as for `solve`, but `keep_multipliers` is off unless asked for, and an array as
            `start` holds the numbers of photographs.
    """
    if isinstance(photographs, str | os.PathLike):
        raise TypeError("photographs must be a list of pictures, not one path")
    full, keep = checked({"keep_multipliers": False, **settings}), keep or {}
    if any(number < 0 for number in keep):
        raise ValueError(f"keep has the key {min(keep)}, but photographs count from 0")
    with TemporaryDirectory(prefix="inface-") as folder:
        file = partial(_file, folder)
        paths = [file(f"photographs[{at}]", picture) for at, picture in enumerate(photographs)]
        masks = [(number, file(f"keep[{number}]", mask)) for number, mask in keep.items()]
        drawn = None if strokes is None else file("strokes", strokes)
        choices = {
            "cost": cost,
            "strokes": drawn,
            "keep": masks,
            "blend": blend,
            "exposure": exposure,
            "wrap": wrap,
            "canvas": canvas,
            "nodata": nodata,
        }
        try:
            opened, native = _native.open_montage(paths, choices)
        except ValueError as error:
            raise ValueError(_with_argument_names(str(error), folder)) from None
    for note in opened.notes:
        warnings.warn(_with_argument_names(note, folder), stacklevel=2)
    if full["start"] is not None and not isinstance(full["start"], Solution):
        full["start"] = _arrays.labels("start", full["start"], opened.shape)
        opened.make_labels(full["start"])
    model = Model(native, opened.shape, f"the seams of {len(paths)} photographs")
    return run(model, full, partial(Montage, opened))


def _with_argument_names(message: str, folder: str) -> str:
    return re.sub(re.escape(folder + os.sep) + r"(\S+)\.png", r"\1", message)


def _file(folder: str, name: str, picture: Picture) -> Path:
    """The library reads files, so an array becomes one that is named after its argument."""
    if isinstance(picture, str | os.PathLike):
        if not os.path.exists(picture):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(picture))
        return picture
    array = np.asarray(picture)
    if array.dtype not in (np.uint8, np.bool_):
        raise TypeError(f"{name} must be a path, or hold uint8 or bool, not {array.dtype}")
    if array.ndim < 2 or array.shape[2:] not in ((), (3,), (4,)) or array.size == 0:
        raise wrong_shape(name, "(H, W), (H, W, 3) or (H, W, 4)", array.shape)
    samples = np.atleast_3d(array * np.uint8(255) if array.dtype == np.bool_ else array)
    height, width, channels = samples.shape
    rgba = np.full((height, width, 4), 255, np.uint8)
    rgba[..., : max(channels, 3)] = samples
    path = os.path.join(folder, name + ".png")
    _native.write_png(packed(rgba, np.uint8).reshape(-1), height, width, path)
    return path
