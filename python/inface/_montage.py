"""Photomontage."""

import errno
import os
from collections.abc import Iterable, Mapping
from functools import partial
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


class Montage(Solution):
    """A `Solution` that can be drawn. A pixel's labels are the photographs that cover it."""

    def __init__(
        self, canvas: _native.Canvas, model: Model, native: _native.Solution, trace: Floats
    ) -> None:
        super().__init__(model, native, trace)
        self._canvas = canvas
        chosen = canvas.photographs(native).astype(np.int64)
        self.photographs: NDArray[np.int64] = chosen.reshape(model.shape)
        """(H, W), the photograph chosen at each pixel; 0 where there is none."""

    def composite(self, dtype: DTypeLike = np.uint8) -> NDArray[Any]:
        """(H, W, 4), red, green, blue and alpha as `uint8` or `uint16`."""
        return self._draw(False, np.dtype(dtype))

    def seams(self) -> NDArray[np.uint8]:
        """(H, W, 4), the composite with a tint for each photograph and white seams."""
        return self._draw(True, np.dtype(np.uint8))

    def save_composite(self, path: Path) -> None:
        """Writes PNG, JPEG or TIFF."""
        self._canvas.save(self._native, False, path)

    def save_seams(self, path: Path) -> None:
        """Writes PNG, JPEG or TIFF."""
        self._canvas.save(self._native, True, path)

    def _draw(self, seams: bool, dtype: np.dtype[Any]) -> NDArray[Any]:
        if dtype not in (np.uint8, np.uint16):
            raise ValueError(f"dtype must be uint8 or uint16, not {dtype}")
        samples = self._canvas.draw(self._native, seams).reshape(*self.model.shape, 4)
        return samples if dtype == np.uint16 else (samples >> 8).astype(np.uint8)


def montage(
    photographs: Iterable[Picture],
    *,
    cost: Literal["color", "edges", "middlebury"] = "color",
    strokes: Picture | None = None,
    keep: Mapping[int, Picture] | None = None,
    **settings: Unpack[Settings],
) -> Montage:
    """Joins aligned photographs along the least visible seams.

    A picture is a PNG, JPEG or TIFF file, or a `uint8` or `bool` array of shape (H, W), (H, W, 3)
    or (H, W, 4). Where its alpha is 0, a photograph is absent.

    Args:
        photographs: pictures of one size, or TIFF layers with offsets.
        cost: what a seam costs.
        strokes: a picture in which a red value r other than 255 asks for photograph r // 20.
        keep: for a photograph's number, a mask of the pixels that must come from it.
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
        try:
            canvas, native = _native.open_montage(paths, cost, drawn, masks)
        except ValueError as error:
            raise ValueError(str(error).replace(folder + os.sep, "")) from None
    if full["start"] is not None and not isinstance(full["start"], Solution):
        full["start"] = canvas.labels(_arrays.labels("start", full["start"], canvas.shape))
    model = Model(native, canvas.shape, f"the seams of {len(paths)} photographs")
    return run(model, full, partial(Montage, canvas))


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
    path = os.path.join(folder, name)
    _native.write_png(packed(rgba, np.uint8).reshape(-1), height, width, path)
    return path
