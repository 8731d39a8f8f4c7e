"""Pairwise costs that are a formula, and need no table."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from . import _arrays
from ._arrays import Floats


@dataclass(frozen=True)
class Potts:
    """`weight` where the labels differ, and 0 where they are equal."""

    weight: float = 1.0


@dataclass(frozen=True)
class TruncatedLinear:
    """`weight * min(abs(a - b), cap)` for labels `a` and `b`."""

    weight: float = 1.0
    cap: float = math.inf


@dataclass(frozen=True)
class TruncatedQuadratic:
    """`weight * min((a - b) ** 2, cap)` for labels `a` and `b`."""

    weight: float = 1.0
    cap: float = math.inf


class Formula(NamedTuple):
    """The two parameters are `same, different` for Potts, and else `weight, cap`."""

    kind: Literal["potts", "linear", "quadratic"]
    parameters: Floats

    def weighted(self, weights: Floats) -> Floats:
        """The parameters of each edge."""
        rows = scaled(self.parameters, weights[:, None])
        if self.kind != "potts":
            rows[:, 1] = self.parameters[1]
        return rows


def scaled(costs: Floats, weights: Floats) -> Floats:
    """What is forbidden stays so, whatever its weight."""
    product = np.full(np.broadcast_shapes(costs.shape, weights.shape), np.inf)
    np.multiply(costs, weights, out=product, where=costs != np.inf)
    return product


def formula_of(term: Potts | TruncatedLinear | TruncatedQuadratic) -> Formula:
    weight = _arrays.costs("pairwise.weight", term.weight)
    if weight.ndim:
        raise ValueError("pairwise.weight must be one number; pass those of the edges beside it")
    if isinstance(term, Potts):
        return Formula("potts", np.array([0.0, weight]))
    parameters = np.array([weight, float(term.cap)])
    return Formula("linear" if isinstance(term, TruncatedLinear) else "quadratic", parameters)


def recognise(table: Floats) -> Formula | None:
    """The formula that gives exactly this table, if there is one."""
    labels = len(table)
    if labels < 2 or table.shape != (labels, labels):
        return None
    distance = abs(np.subtract.outer(np.arange(labels), np.arange(labels)))
    same, near, far = map(float, table[0, [0, 1, -1]])
    if np.array_equal(table, np.where(distance == 0, same, near)):
        return Formula("potts", np.array([same, near]))
    if near == 0 or not 1 <= far / near <= labels**2:
        return None
    parameters = np.array([near, far / near])
    if np.array_equal(table, near * np.minimum(distance, far / near)):
        return Formula("linear", parameters)
    if np.array_equal(table, near * np.minimum(distance**2, far / near)):
        return Formula("quadratic", parameters)
    return None
