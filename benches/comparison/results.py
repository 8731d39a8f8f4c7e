"""What runs found, and when they came within each tolerance."""

import csv
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

TOLERANCES = ("1e-2", "1e-4", "1e-6")

DEFINITIONS = """\
Times are seconds of solving, without loading or building the model. Each has three values, for
the tolerances 1e-2 / 1e-4 / 1e-6, with `-` for one that was not reached. Two values a <= b are
within a tolerance t if (b - a) / max(1, |a|) <= t. A time is that of the first report at which:

- **Bound**: the solver's lower bound is within t of the LP optimum. The optimum is taken as the
  best lower bound of any run of inface, including an untimed one to a gap of 1e-8, or of any peer
  that does not contradict inface's upper bound. This is the time of a solver that gives only a
  lower bound. It does not know by itself that it has arrived.
- **Proof**: its own lower bound is within t of its own upper bound, from a feasible point of the
  LP or from a labelling. This is when it could stop. Message passing gets there only if the
  relaxation is tight.
- **Labelling**: the best labelling of any run is within t of its own. This is the time of a solver
  that gives only a labelling. It proves nothing.

HiGHS reports only once, when it ends. A point of HiGHS or PDLP counts as feasible if it breaks no
constraint by more than 1e-7. toulbar2, SRMP and alpha-expansion use one thread. Memory is the peak
resident size of the whole process, with the model, and never reads below about 10 MB. For HiGHS,
PDLP and alpha-expansion it includes Python and the arrays that the problem is built from. The
graphs of alpha-expansion are built in NumPy, on the clock.
"""


class Unavailable(Exception):
    """Why an instance or a run gave no result."""


class Point(NamedTuple):
    """A row of a trace. What is not known is infinite."""

    seconds: float
    lower_bound: float = -math.inf
    lp_upper_bound: float = math.inf
    energy: float = math.inf


NOTHING = Point(0.0)


def best_so_far(points: Iterable[Point]) -> list[Point]:
    """The best bounds at each point that improves one, and at the last."""
    trace: list[Point] = []
    best = NOTHING
    for point in points:
        before, energy = best, min(best.energy, point.energy)
        upper = min(best.lp_upper_bound, point.lp_upper_bound, energy)
        best = Point(point.seconds, max(best.lower_bound, point.lower_bound), upper, energy)
        if best[1:] != before[1:]:
            trace.append(best)
    return [*trace, best] if trace and trace[-1] != best else trace


def read_trace(path: Path) -> list[Point]:
    with path.open(newline="") as file:
        rows = csv.DictReader(file)
        return best_so_far(
            Point(**{name: float(row[name]) for name in Point._fields if row[name]}) for row in rows
        )


def write_trace(path: Path, trace: Iterable[Point]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([Point._fields, *trace])


def gap(lower: float, upper: float) -> float:
    if math.isinf(lower) or math.isinf(upper):
        return math.inf
    return (upper - lower) / max(1.0, abs(lower))


@dataclass(frozen=True)
class Run:
    solver: str
    status: str
    trace: list[Point] = field(default_factory=list)
    peak_bytes: int | None = None

    @property
    def last(self) -> Point:
        return self.trace[-1] if self.trace else NOTHING

    def times(self, distance: Callable[[Point], float]) -> list[float | None]:
        """When `distance` first came within each tolerance."""
        return [
            next((point.seconds for point in self.trace if distance(point) <= tolerance), None)
            for tolerance in map(float, TOLERANCES)
        ]


@dataclass(frozen=True)
class Comparison:
    """All runs on one instance."""

    name: str
    description: str
    reference: Point = NOTHING
    runs: list[Run] = field(default_factory=list)

    def contradicts(self, run: Run) -> bool:
        """Whether a bound of `run` lies beyond the reference's opposite one, rounding aside."""
        excess = [
            -gap(run.last.lower_bound, self.reference.lp_upper_bound),
            -gap(self.reference.lower_bound, run.last.energy),
        ]
        return max(excess) > float(TOLERANCES[-1])

    @property
    def best(self) -> Point:
        """The best bounds known. Only the reference's LP point is exactly feasible."""
        ends = [run.last for run in self.runs if not self.contradicts(run)]
        ends = [self.reference, *(end._replace(lp_upper_bound=math.inf) for end in ends)]
        return (best_so_far(ends) or [self.reference])[-1]

    def times(self, run: Run) -> dict[str, list[float | None]]:
        """The three measures of `DEFINITIONS`."""
        best = self.best
        return {
            "bound": run.times(lambda point: gap(point.lower_bound, best.lower_bound)),
            "proof": run.times(lambda point: gap(point.lower_bound, point.lp_upper_bound)),
            "labelling": run.times(lambda point: gap(best.energy, point.energy)),
        }
