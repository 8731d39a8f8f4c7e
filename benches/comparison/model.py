"""A model as flat arrays, read from the OpenGM file that `inface convert` writes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import h5py
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

EXPLICIT, TRUNCATED_LINEAR, TRUNCATED_QUADRATIC, POTTS = 16000, 16003, 16005, 16006


@dataclass(frozen=True)
class Model:
    """Table t is `costs[start[t]:start[t + 1]]`, with the label of its first variable fastest.

    Table i holds the unary costs of variable i. Edge e joins `u[e]` and `v[e]` by `table[e]`.
    """

    labels: Integers
    u: Integers
    v: Integers
    table: Integers
    start: Integers
    costs: Floats
    constant: float

    def entries(self, table: int) -> Floats:
        return self.costs[self.start[table] : self.start[table + 1]]

    def pair_costs(self, a: Integers | int, b: Integers | int) -> Floats:
        """The cost of each edge, with labels `a` at its first end and `b` at its second."""
        return self.costs[self.start[self.table] + a + self.labels[self.u] * b]

    def unary_costs(self, labelling: Integers | int) -> Floats:
        places: Integers = self.start[: len(self.labels)] + labelling
        return self.costs[places]

    def energy(self, labelling: Integers) -> float:
        pairs = self.pair_costs(labelling[self.u], labelling[self.v])
        return float(self.constant + self.unary_costs(labelling).sum() + pairs.sum())

    def energy_range(self) -> tuple[float, float]:
        """The sums of every factor's least and greatest finite cost, with the constant."""
        finite = np.where(np.isfinite(self.costs), self.costs, np.nan)
        factors = np.concatenate([np.arange(len(self.labels)), self.table])
        least, greatest = (
            self.constant + float(np.nansum(pick.reduceat(finite, self.start[:-1])[factors]))
            for pick in (np.fmin, np.fmax)
        )
        return least, greatest

    def grounded(self) -> Self:
        """The same energies, with the least cost of each table moved into the constant."""
        least = np.nan_to_num(np.minimum.reduceat(self.costs, self.start[:-1]), posinf=0.0)
        costs = self.costs - np.repeat(least, np.diff(self.start))
        return replace(self, costs=costs, constant=self.energy_range()[0])

    def softened(self) -> Self:
        """The model with a finite cost for each forbidden entry. Its lower bounds still hold, and
        a labelling that uses such an entry costs more than the top of `energy_range`."""
        finite = np.isfinite(self.costs)
        if finite.all():
            return self
        least, greatest = self.energy_range()
        stand_in = self.costs[finite].max(initial=0.0) + 2 * (greatest - least) + 1
        return replace(self, costs=np.where(finite, self.costs, stand_in))


def tabulate(kind: int, shape: Integers, first: float, second: float) -> Floats:
    apart = np.abs(np.subtract.outer(np.arange(shape[1]), np.arange(shape[0]))).ravel()
    if kind == POTTS:
        return np.where(apart == 0, first, second)
    power = {TRUNCATED_LINEAR: 1, TRUNCATED_QUADRATIC: 2}[kind]
    return np.asarray(second * np.minimum(apart**power, first), np.float64)


def read(path: Path) -> Model:
    """Relies on inface's order of factors: each variable's, each edge's, then any constant."""
    with h5py.File(path) as file:
        group = file["gm"]
        header = group["header"][:].tolist()
        labels = group["numbers-of-states"][:].astype(np.int64)
        factors = group["factors"][:].astype(np.int64)
        count = len(labels)
        edges, constant_words = divmod(len(factors) - 4 * count, 5)
        function, slot, arity, u, v = factors[4 * count :][: 5 * edges].reshape(-1, 5).T
        in_order = (factors[: 4 * count].reshape(-1, 4)[:, [0, 3]].T == np.arange(count)).all()
        if not (in_order and (arity == 2).all() and header[5] == EXPLICIT):
            raise ValueError(f"the factors of {path} are not in the expected order")

        parts, constant = [], 0.0
        for kind in header[5:-1:2]:
            values = group[f"function-id-{kind}/values"][:]
            if kind != EXPLICIT:
                shapes = group[f"function-id-{kind}/indices"][:].astype(np.int64).reshape(-1, 2)
                functions = zip(shapes, values.reshape(-1, 2), strict=True)
                parts += [tabulate(kind, shape, *parameters) for shape, parameters in functions]
            elif constant_words:
                parts, constant = [values[:-1]], float(values[-1])
            else:
                parts = [values]

    counts = np.array(header[6::2])
    counts[0] -= bool(constant_words)
    first_of_slot = np.cumsum(counts) - counts
    table = first_of_slot[slot] + function
    sizes = np.zeros(counts.sum(), np.int64)
    sizes[:count], sizes[table] = labels, labels[u] * labels[v]
    start = np.concatenate([[0], np.cumsum(sizes)])
    costs = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return Model(labels, u.copy(), v.copy(), table, start, costs, constant)
