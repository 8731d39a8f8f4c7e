"""Models for the tests, and an answer to them that owes nothing to the solver."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import inface

Array = NDArray[Any]


def check_against_brute_force(
    model: inface.Model,
    unary: Sequence[Array] | Array,
    terms: Sequence[tuple[int, int, Array]],
    constant: float = 0.0,
) -> inface.Solution:
    """Every labelling has the energy that the arrays give it, and the bounds hold."""
    least = np.inf
    for labels in itertools.product(*(range(len(row)) for row in unary)):
        energy = constant + sum(row[label] for row, label in zip(unary, labels, strict=True))
        energy += sum(table[labels[u], labels[v]] for u, v, table in terms)
        assert model.energy(labels) == pytest.approx(energy)
        least = min(least, energy)
    solution = inface.solve(model, time_limit=30)
    assert solution.lower_bound - 1e-9 <= least <= solution.energy + 1e-9
    assert solution.energy == model.energy(solution.labels)
    if solution.status == "optimal":
        assert solution.energy == pytest.approx(least, abs=1e-4)
    return solution


def spin_glass(side: int, field: float = 0.0) -> inface.Model:
    """Frustrated, with three labels so that message passing alone does not solve its LP."""
    random = np.random.default_rng(side)
    return inface.grid(
        random.normal(size=(side, side, 3)) * 0.3 + [field, 0, 0],
        random.normal(size=(3, 3)),
        horizontal=random.normal(size=(side, side - 1)),
        vertical=random.normal(size=(side - 1, side)),
    )
