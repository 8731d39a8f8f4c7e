"""What the caller gets back, during a run and after it."""

import signal
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Floats
from ._model import Model, Path, native_of

Status: TypeAlias = Literal[
    "optimal",
    "lp-optimal",
    "converged",
    "stalled",
    "draft",
    "infeasible",
    "time-limit",
    "iteration-limit",
    "interrupted",
    "memory-limit",
]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a run, with the best bounds so far. An unknown bound is infinite."""

    seconds: float
    lower_bound: float
    lp_upper_bound: float
    energy: float
    active_share: float
    """The share of the trees' nodes that are still being worked on."""
    iterations: int
    gamma: float
    """The proximal parameter; NaN until Frank-Wolfe begins."""


_TRACE = np.dtype([(field.name, field.type) for field in fields(Progress)])


def progress_of(row: list[float]) -> Progress:
    named = zip(fields(Progress), row, strict=True)
    return Progress(**{field.name: cast(Any, field.type)(value) for field, value in named})


class Solution:
    """The result of a run. Whatever the status, `lower_bound <= the least energy <= energy`."""

    def __init__(self, model: Model, native: _native.Solution, trace: Floats) -> None:
        self._native = native
        self.model = model
        """The model that was solved."""
        self.status = cast(Status, native.status)
        """Why the solver stopped."""
        self.energy = native.energy
        """The best labelling's cost; `inf` if it is forbidden."""
        self.lower_bound = native.lower_bound
        """No labelling costs less; `inf` if the model is infeasible."""
        self.lp_lower_bound = native.lp_lower_bound
        """The plain LP's bound; only tightening, search or whole costs lift `lower_bound` above."""
        self.lp_upper_bound = native.lp_upper_bound
        """The cost of a feasible point of the LP; `inf` if none is known."""
        self.iterations = native.iterations
        """Message-passing sweeps and contraction rounds."""
        self.seconds = native.seconds
        """The time spent solving."""
        rows = trace.view([(field.name, np.float64) for field in fields(Progress)])
        self.trace: NDArray[np.void] = rows.astype(_TRACE)
        """A record for each iteration and one for the end, with the fields of `Progress`."""

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        """The best labelling found, in the model's shape."""
        labels = np.empty(self.model.shape, np.int64)
        self._native.fill_labels(labels.reshape(-1))
        return labels

    @property
    def labelling_gap(self) -> float:
        """`(energy - lower_bound) / max(1, abs(lower_bound))`; `inf` if either is infinite."""
        if np.isinf(self.energy) or np.isinf(self.lower_bound):
            return np.inf
        return (self.energy - self.lower_bound) / max(1.0, abs(self.lower_bound))

    @cached_property
    def marginals(self) -> Floats:
        """The LP's weight on each label, with shape `labels.shape + (K,)`, K being the most labels.

        They sum to 1 for each variable. They are no probabilities.
        """
        labels = self.model.summary.max_labels
        rows = np.zeros((self.labels.size, labels))
        self._native.fill_marginals(rows)
        return rows.reshape(*self.model.shape, labels)

    def save_certificate(self, path: Path) -> None:
        """Writes the multipliers and the labelling, for `verify`. Needs `keep_multipliers`."""
        _native.certify(native_of(self.model), self._native, path)

    def __repr__(self) -> str:
        bounds = f"energy {self.energy}, lower bound {self.lower_bound}"
        return f"<inface.{type(self).__name__}: {self.status}, {bounds}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `solution` holds the best results until then."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution


class Terminated(Interrupted, SystemExit):
    """SIGTERM stopped a run. Unless it is caught, Python exits with the status of that signal."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.code = 128 + signal.SIGTERM


@dataclass(frozen=True, kw_only=True)
class Proven:
    """What a certificate proves, whatever the rounding of floating-point numbers."""

    lower_bound: float
    energy: float


def verify(model: Model, certificate: Path) -> Proven:
    """Recomputes a certificate's bound and energy with code that the solver does not use.

    Raises:
        ValueError: if it is damaged, belongs to another model, or claims more than it proves.
    """
    lower_bound, energy = _native.verify(native_of(model), certificate)
    return Proven(lower_bound=lower_bound, energy=energy)
