"""Alpha-expansion (Boykov, Veksler and Zabih, 2001) with PyMaxflow's cuts, on any graph."""

import itertools
import math
import time

import maxflow
import numpy as np

from .model import Integers, Model
from .results import Point, Unavailable


def check_kind(model: Model) -> None:
    if model.labels.min() != model.labels.max():
        raise Unavailable("skipped: the variables do not share one set of labels")
    least = np.minimum.reduceat(model.costs, model.start[:-1])[model.table]
    if any((model.pair_costs(label, label) > least).any() for label in range(model.labels[0])):
        raise Unavailable("skipped: equal labels are not the cheapest on every edge")


def expand(model: Model, labelling: Integers, alpha: int) -> Integers:
    """The best way to give `alpha` to more variables.

    Where a term is no metric, the cost of moving its second end alone is raised until it is. That
    keeps the cost of not moving, so the move still never raises the energy.
    """
    count, a, b = len(labelling), labelling[model.u], labelling[model.v]
    neither, both = model.pair_costs(a, b), model.pair_costs(alpha, alpha)
    first, second = model.pair_costs(alpha, b), model.pair_costs(a, alpha)
    gain = model.unary_costs(labelling) - model.unary_costs(alpha)
    gain += np.bincount(model.u, neither - first, count) + np.bincount(model.v, first - both, count)
    capacity = np.maximum(first + second - neither - both, 0)

    graph = maxflow.Graph[float](count, len(capacity))
    nodes = graph.add_nodes(count)
    graph.add_edges(model.u, model.v, capacity, np.zeros_like(capacity))
    graph.add_grid_tedges(nodes, np.maximum(-gain, 0), np.maximum(gain, 0))
    graph.maxflow()
    return np.where(graph.get_grid_segments(nodes), alpha, labelling)


def solve(model: Model, seconds: float, threads: int) -> tuple[str, list[Point]]:
    check_kind(model)
    soft, labels = model.softened(), int(model.labels[0])
    ceiling = math.inf if soft is model else model.energy_range()[1] + 0.5
    began = time.perf_counter()
    labelling = soft.costs[: soft.start[len(soft.labels)]].reshape(-1, labels).argmin(axis=1)
    energy, idle, points = soft.energy(labelling), 0, []
    for alpha in itertools.cycle(range(labels)):
        moved = expand(soft, labelling, alpha)
        idle += 1
        if (offer := soft.energy(moved)) < energy:
            labelling, energy, idle = moved, offer, 1
        elapsed = time.perf_counter() - began
        points.append(Point(elapsed, energy=energy if energy <= ceiling else math.inf))
        if idle == labels or elapsed >= seconds:
            break
    return "stalled" if idle == labels else "time-limit", points
