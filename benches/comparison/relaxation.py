"""The LP relaxation, for general solvers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix

from .model import Floats, Model

# A point counts as feasible if it breaks no constraint by more than this: HiGHS's default.
FEASIBILITY = 1e-7


@dataclass(frozen=True)
class Relaxation:
    """Minimise `constant + costs @ x` with `matrix @ x == right` and 0 <= x <= 1."""

    costs: Floats
    matrix: Any
    right: Floats
    constant: float

    def lower_bound(self, prices: Floats) -> float:
        """Valid for any prices of the rows, whatever the solver's tolerances."""
        reduced = self.costs - self.matrix.T @ prices
        return float(self.constant + self.right @ prices + np.minimum(reduced, 0).sum())


def relax(model: Model) -> Relaxation:
    """A column for each label and label pair that is allowed. A row makes each variable's labels
    sum to 1, and one for each label at each end of an edge makes its pairs sum to that label."""
    count, label_count = len(model.labels), model.start[len(model.labels)]
    ends = np.concatenate([model.u, model.v])
    widths = model.labels[ends]
    first_row = count + np.cumsum(widths) - widths
    rows = np.arange(count, count + widths.sum())
    label_of_row = rows + np.repeat(model.start[ends] - first_row, widths)

    sizes = model.labels[model.u] * model.labels[model.v]
    edge = np.repeat(np.arange(len(sizes)), sizes)
    pair = np.arange(len(edge))
    entry = pair - (np.cumsum(sizes) - sizes)[edge]
    b, a = np.divmod(entry, widths[edge])

    blocks = [
        (1.0, np.repeat(np.arange(count), model.labels), np.arange(label_count)),
        (-1.0, rows, label_of_row),
        (1.0, first_row[edge] + a, label_count + pair),
        (1.0, first_row[len(sizes) + edge] + b, label_count + pair),
    ]
    signs = np.concatenate([np.full(len(block[1]), block[0]) for block in blocks])
    places = np.concatenate([np.stack(block[1:]) for block in blocks], axis=1)
    pair_costs = model.costs[model.start[model.table][edge] + entry]
    costs = np.concatenate([model.costs[:label_count], pair_costs])
    allowed = np.isfinite(costs)
    right = (np.arange(count + len(rows)) < count).astype(np.float64)
    matrix = csc_matrix((signs, tuple(places)))[:, allowed]
    return Relaxation(costs[allowed], matrix, right, model.constant)
