"""MAP inference in Markov random fields: a good labelling, and a proof of how good.

All numbers are costs, whose sum is minimised. `numpy.inf` forbids a label, pair or tuple.

>>> import inface
>>> model = inface.graph([[0, 2], [3, 0]], [(0, 1)], inface.Potts(1))
>>> solution = inface.solve(model)
>>> solution.labels.tolist(), solution.energy, solution.status
([0, 1], 1.0, 'optimal')
"""

from ._build import graph, grid
from ._factors import Tuples
from ._model import Model, Summary, load, save
from ._montage import Montage, montage
from ._native import VERSION
from ._solution import Interrupted, Progress, Proven, Solution, Terminated, verify
from ._solve import Settings, solve, use_scratch
from ._terms import Potts, TruncatedLinear, TruncatedQuadratic

__version__ = VERSION
del VERSION

__all__ = [
    "Interrupted",
    "Model",
    "Montage",
    "Potts",
    "Progress",
    "Proven",
    "Settings",
    "Solution",
    "Summary",
    "Terminated",
    "TruncatedLinear",
    "TruncatedQuadratic",
    "Tuples",
    "graph",
    "grid",
    "load",
    "montage",
    "save",
    "solve",
    "use_scratch",
    "verify",
]
