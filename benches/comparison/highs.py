"""HiGHS on the LP relaxation, with its default choice of method."""

import time

import highspy
import numpy as np

from .model import Model
from .relaxation import FEASIBILITY, relax
from .results import Point


def solve(model: Model, seconds: float, threads: int) -> tuple[str, list[Point]]:
    problem, lp = relax(model), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.matrix.shape
    lp.col_cost_, lp.offset_ = problem.costs, problem.constant
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.ones(lp.num_col_)
    lp.row_lower_ = lp.row_upper_ = problem.right
    lp.a_matrix_.start_, lp.a_matrix_.index_ = problem.matrix.indptr, problem.matrix.indices
    lp.a_matrix_.value_ = problem.matrix.data
    highs = highspy.Highs()
    for name, value in [("output_flag", False), ("time_limit", seconds), ("threads", threads)]:
        highs.setOptionValue(name, value)
    highs.passModel(lp)

    began = time.perf_counter()
    highs.run()
    point = Point(time.perf_counter() - began)

    solution, info = highs.getSolution(), highs.getInfo()
    if solution.dual_valid:
        point = point._replace(lower_bound=problem.lower_bound(np.array(solution.row_dual)))
    if solution.value_valid and info.max_primal_infeasibility <= FEASIBILITY:
        point = point._replace(lp_upper_bound=info.objective_function_value)
    return highs.modelStatusToString(highs.getModelStatus()).lower(), [point]
