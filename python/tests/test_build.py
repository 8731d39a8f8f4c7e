"""Models mean what their arrays say, and bad arrays are named."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from support import Array, check_against_brute_force

import inface

INF = np.inf
DISTANCE = abs(np.subtract.outer(np.arange(4), np.arange(4)))
LOPSIDED = np.arange(16.0).reshape(4, 4) ** 2 % 7


@pytest.mark.parametrize(
    ("pairwise", "table", "kind"),
    [
        (inface.Potts(2), 2.0 * (DISTANCE > 0), "potts"),
        (inface.TruncatedLinear(1.5, cap=2), 1.5 * np.minimum(DISTANCE, 2), "truncated-linear"),
        (inface.TruncatedQuadratic(), DISTANCE**2, "truncated-quadratic"),
        (None, np.where(DISTANCE, 1.0, -3.0), "potts"),
        (None, -2 * np.minimum(DISTANCE, 2.5), "truncated-linear"),
        (None, 3 * np.minimum(DISTANCE**2, 5), "truncated-quadratic"),
        (None, LOPSIDED, "shared"),
    ],
)
def test_grid_weighs_each_edge_and_stays_compact(
    pairwise: inface.Potts | None, table: Array, kind: str
) -> None:
    unary = np.random.default_rng(0).normal(size=(2, 2, 4))
    given = table if pairwise is None else pairwise
    model = inface.grid(unary, given, horizontal=[[2], [-1]], vertical=[[-1, 2]])
    terms = [(0, 1, 2 * table), (2, 3, -table), (0, 2, -table), (1, 3, 2 * table)]
    check_against_brute_force(model, unary.reshape(4, 4), terms)
    assert model.summary.terms == {kind: 4}


@pytest.mark.parametrize("shape", [(3, 5), (5, 3), (1, 4), (4, 1), (1, 1)])
def test_grid_keeps_the_callers_shape(shape: tuple[int, int]) -> None:
    unary = np.random.default_rng(1).normal(size=(*shape, 3))
    solution = inface.solve(inface.grid(unary, inface.Potts(), horizontal=0, vertical=0))
    assert np.array_equal(solution.labels, unary.argmin(axis=2))
    assert np.allclose(solution.marginals, np.eye(3)[solution.labels])


def unaligned(array: Array) -> Array:
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i4", ">i8", "u8", "f2", "f4", "f8", ">f8", "g"])
@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        unaligned,
        lambda a: np.repeat(a[::-1], 2, axis=0)[::-2],
        np.ndarray.tolist,
    ],
)
def test_any_dtype_and_memory_order(dtype: str, arrange: Callable[[Array], Array]) -> None:
    random = np.random.default_rng(2)
    unary, tables = random.integers(100, size=(3, 2)), random.integers(100, size=(2, 2, 2))
    edges, weights = np.array([[0, 1], [2, 1]]), np.array([100, 3])
    given = [arrange(array.astype(dtype)) for array in (unary, edges, tables, weights)]
    model = inface.graph(given[0], given[1], given[2], weights=given[3])
    check_against_brute_force(model, unary, [(0, 1, 100 * tables[0]), (2, 1, 3 * tables[1])])


@pytest.mark.parametrize("seed", range(10))
def test_ragged_graphs_with_repeated_and_reversed_edges(seed: int) -> None:
    random = np.random.default_rng(seed)
    unary = [random.normal(size=count) for count in random.integers(1, 4, size=5)]
    edges = [random.choice(5, 2, replace=False) for _ in range(9)]
    tables = [random.normal(size=(len(unary[u]), len(unary[v]))) for u, v in edges]
    weights = random.integers(-1, 3, size=9)
    model = inface.graph(unary, edges, tables, weights=weights, constant=7)
    terms = [(u, v, w * table) for (u, v), w, table in zip(edges, weights, tables, strict=True)]
    marginals = check_against_brute_force(model, unary, terms, 7).marginals
    for row, weighed in zip(unary, marginals, strict=True):
        assert weighed[: len(row)].sum() == pytest.approx(1)
        assert not weighed[len(row) :].any()


def test_a_table_listed_twice_is_stored_once() -> None:
    model = inface.graph(np.zeros((3, 4)), [(0, 1), (1, 2)], [LOPSIDED] * 2)
    assert model.summary.terms == {"shared": 2}


def test_variables_of_a_volume_are_numbered_in_c_order() -> None:
    unary = np.zeros((2, 1, 3, 2))
    unary[0, 0, 1] = [5, 0]
    unary[..., 1] += 1
    labels = inface.solve(inface.graph(unary, [(1, 5)], inface.Potts(INF))).labels
    assert labels.tolist() == [[[0, 1, 0]], [[0, 0, 1]]]


@pytest.mark.parametrize("weight", [0, -1, 2])
@pytest.mark.parametrize("table", [[[INF, 1], [1, INF]], [[INF, 1], [2, INF]]])
def test_forbidden_pairs_stay_forbidden(weight: float, table: list[list[float]]) -> None:
    model = inface.graph(np.zeros((2, 2)), [(0, 1)], table, weights=weight)
    assert (model.energy([0, 0]), model.energy([0, 1])) == (INF, weight)


def test_no_edges_and_no_variables() -> None:
    assert inface.solve(inface.graph([[3, 1], [2]], [], [])).energy == 3
    assert inface.solve(inface.graph([[3, 1]], np.empty((0, 2)), np.eye(2))).energy == 1
    empty = inface.solve(inface.graph([], [], [], constant=4))
    assert (empty.lower_bound, empty.labels.size, empty.marginals.size) == (4, 0, 0)


def test_a_model_copies_its_costs() -> None:
    unary = np.ones((1, 2))
    model = inface.graph(unary, [], [])
    unary[:] = 9
    assert model.energy([0]) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"unary": np.zeros((6, 4))},
            "unary must have shape (H, W, K), none of them 0, not (6, 4)",
        ),
        ({"pairwise": np.eye(3)}, "pairwise must have shape (4, 4), not (3, 3)"),
        ({"horizontal": np.ones((2, 3))}, "horizontal must have shape (2, 2) or be one number"),
        ({"vertical": np.ones(3)}, "vertical must have shape (1, 3) or be one number, not (3,)"),
        ({"vertical": [[1, INF, 1]]}, "vertical[0, 1] is inf: a weight is"),
        ({"pairwise": inface.TruncatedLinear(cap=-1)}, "a cap >= 0"),
        ({"pairwise": inface.Potts(np.nan)}, "pairwise.weight is nan"),
        ({"pairwise": inface.Potts(1e90), "vertical": 1e90}, "is not a valid cost"),
    ],
)
def test_bad_grids(change: dict[str, Any], message: str) -> None:
    arguments: dict[str, Any] = {"unary": np.zeros((2, 3, 4)), "pairwise": inface.Potts()}
    with pytest.raises(ValueError, match=re.escape(message)):
        inface.grid(**arguments | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unary": np.zeros(3)}, "unary must have shape (N, K), not (3,)"),
        ({"unary": np.array([[0, 0], [0, np.nan], [0, 0]])}, "unary[1, 1] is nan: a cost is"),
        ({"unary": [[0, 0], [-INF, 0], [0, 0]]}, "unary[1][0] is -inf"),
        ({"unary": [[0, 0], [], [0, 0]]}, "variable 1 has no labels"),
        ({"unary": [[0, 0], [0, 0], [0, 0, 0]]}, "edge 1 must have shape (2, 3), not (2, 2)"),
        ({"unary": np.ma.masked_equal(np.eye(3, 2), 1)}, "unary has masked entries"),
        ({"edges": [(0, 1), (1, 3)]}, "edges[1, 1] is 3: the 3 variables count from 0"),
        ({"edges": [(0, 1), (-1, 2)]}, "edges[1, 0] is -1"),
        ({"edges": [(0, 1), (0.5, 2)]}, "edges[1, 0] is 0.5: a whole number"),
        ({"edges": [(0, 1), (2, 2)]}, "joins variable 2 to itself"),
        ({"edges": [(0, 1, 2)]}, "edges must have shape (E, 2), not (1, 3)"),
        ({"edges": [(0, 1), (2,)]}, "edges is not a rectangular array"),
        ({"pairwise": np.zeros((3, 2, 2))}, "shape (2, 2) or (2, 2, 2), not (3, 2, 2)"),
        ({"pairwise": [np.eye(2)]}, "pairwise must list 2 tables"),
        ({"pairwise": [np.eye(2), np.ones(4)]}, "pairwise[1] must have shape (2, 2), not (4,)"),
        ({"weights": [1]}, "weights must have shape (2,) or be one number, not (1,)"),
        ({"constant": np.nan}, "constant is nan"),
    ],
)
def test_bad_graphs(change: dict[str, Any], message: str) -> None:
    good = {"unary": np.zeros((3, 2)), "edges": [(0, 1), (1, 2)], "pairwise": np.eye(2)}
    arguments: dict[str, Any] = good | change
    with pytest.raises(ValueError, match=re.escape(message)):
        inface.graph(**arguments)


@pytest.mark.parametrize("dtype", [complex, str, object])
def test_costs_must_be_real_numbers(dtype: type) -> None:
    with pytest.raises(TypeError, match="unary must hold floats or integers"):
        inface.graph(np.zeros((1, 2), dtype), [], [])


def test_bad_labellings() -> None:
    model = inface.grid(np.zeros((2, 3, 2)), inface.Potts())
    with pytest.raises(ValueError, match=re.escape("shape (2, 3), not (3, 2)")):
        model.energy(np.zeros((3, 2)))
    with pytest.raises(ValueError, match="no label 2"):
        model.energy(np.full((2, 3), 2))
    with pytest.raises(ValueError, match="is 4294967296"):
        model.energy(np.full((2, 3), 2**32))
