"""Montages of arrays and of files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import Array

import inface

SCENE = np.random.default_rng(0).integers(1, 200, size=(8, 12, 4), dtype=np.uint8)
SCENE[..., 3] = 255


def views() -> list[Array]:
    """They overlap in columns 4 to 7, and agree only in columns 5 and 6."""
    left, right = SCENE.copy(), SCENE.copy()
    left[:, 7, :3] += 50
    right[:, 4, :3] += 50
    left[:, 8:, 3] = right[:, :4, 3] = 0
    return [left, right]


def test_the_seam_runs_where_the_photographs_agree() -> None:
    result = inface.montage(views())
    assert (result.status, result.energy) == ("optimal", 8)  # An invisible seam costs 1 a row.
    assert result.photographs.tolist() == [[0] * 6 + [1] * 6] * 8
    assert np.array_equal(result.composite(), SCENE)
    assert np.array_equal(result.composite(np.uint16), SCENE.astype(np.uint16) * 257)
    assert np.flatnonzero((result.seams() == 255).all(axis=(0, 2))).tolist() == [5]


@pytest.mark.parametrize("name", ["composite.png", "composite.tif"])
def test_a_saved_composite_is_a_photograph(tmp_path: Path, name: str) -> None:
    inface.montage(views()).save_composite(tmp_path / name)
    assert np.array_equal(inface.montage([tmp_path / name]).composite(), SCENE)


def test_masks_and_strokes_choose_photographs() -> None:
    mask, strokes = np.zeros((8, 12), bool), np.full((8, 12), 255, np.uint8)
    mask[0, 7], strokes[7, 4] = True, 20
    chosen = inface.montage(views(), keep={0: mask}, strokes=strokes, cost="edges").photographs
    assert (chosen[0, 7], chosen[7, 4]) == (0, 1)


def test_blending_a_canvas_and_nodata() -> None:
    left, right = np.full((2, 8, 12), 100, np.uint8)
    right[:] = 144
    left[:, 8:] = right[:, :4] = 7
    result = inface.montage(
        [left, right], blend=True, wrap=True, nodata=7, canvas="12x9"
    ).composite()
    assert (result[:8] == (120, 120, 120, 255)).all() and not result[8].any()


def test_exposures_can_be_left_alone() -> None:
    left, right = np.full((2, 40, 200), 100, np.uint8)
    right[:] = 144
    left[:, 110:] = right[:, :90] = 0
    result = inface.montage([left, right], blend=True, exposure="none", nodata=0).composite()
    assert (result[0, 0, 0], result[0, -1, 0]) == (100, 144)
    assert np.abs(np.diff(result[0, :, 0].astype(int))).max() <= 4


@pytest.mark.parametrize("bands", [1, 4, 7])
@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i2", "u4", "i4", "f4", "f8"])
def test_arrays_of_any_bands_come_back(dtype: str, bands: int) -> None:
    whole = np.random.default_rng(0).integers(-(2**40), 2**40, (9, 14, bands)).astype(dtype)
    left, right = whole[:8, :9], np.ma.masked_array(whole[1:, 5:], False)
    right[-1, -1] = np.ma.masked
    result = inface.montage([left, right], offsets=[(-1, -5), (0, 0)], alpha=False)
    absent = np.zeros((9, 14), bool)
    absent[8, :5] = absent[0, 9:] = absent[8, 13] = True
    found = result.bands()
    assert found.dtype.name == whole.dtype.name
    assert np.array_equal(found.mask, np.repeat(absent[..., None], bands, 2))
    assert np.array_equal(found.data[~absent], whole[~absent])


def test_seamlines_name_the_arrays() -> None:
    left, right = inface.montage(views()).seamlines()["features"]
    assert right["properties"] == {"photograph": 1, "file": "photographs[1]"}
    assert {tuple(corner) for corner in left["geometry"]["coordinates"][0]} == {
        (x, y) for x in (0, 6) for y in (0, 8)
    }


def test_starts() -> None:
    first = inface.montage(views())
    for start in (first, first.photographs):
        assert inface.montage(views(), start=start, iteration_limit=1).energy == 8
    with pytest.raises(ValueError, match=r"photograph 1 does not cover pixel \(0, 0\)"):
        inface.montage(views(), start=np.ones((8, 12)))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"photographs": []}, ValueError, "a montage needs from 1"),
        ({"photographs": "a.png"}, TypeError, "a list of pictures"),
        ({"photographs": ["missing.png"]}, FileNotFoundError, "missing.png"),
        ({"photographs": [SCENE.astype(int)]}, TypeError, "photographs[0] must be a path, or"),
        ({"photographs": [SCENE / 255]}, ValueError, "say alpha=True or alpha=False"),
        ({"photographs": [SCENE[None]]}, ValueError, "(H, W, B), not (1, 8, 12, 4)"),
        ({"offsets": [(0, 0)]}, ValueError, "1 offsets for 2 photographs"),
        ({"seam_bands": [0]}, ValueError, "bands count from 1"),
        ({"resample": "sinc"}, ValueError, "resample must be one of"),
        ({"photographs": [SCENE, SCENE[1:]]}, ValueError, "7 pixels but photographs[0] is 12 x 8"),
        ({"keep": {2: SCENE}}, ValueError, "keep[2]: the mask is for photograph 2"),
        ({"keep": {-1: SCENE}}, ValueError, "photographs count from 0"),
        ({"canvas": "12 by 8"}, ValueError, "canvas: expected a size"),
        ({"cost": "colour"}, ValueError, "cost must be one of"),
    ],
)
def test_bad_montages(arguments: dict[str, Any], error: type[Exception], message: str) -> None:
    full: dict[str, Any] = {"photographs": views()} | arguments
    with pytest.raises(error, match=re.escape(message)):
        inface.montage(**full)
