"""OR-Tools' PDLP on the LP relaxation."""

import math

import numpy as np
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp

from .model import Model
from .relaxation import FEASIBILITY, relax
from .results import Point

# Its own test allows infeasible points, so it must be stricter than the tolerances that are timed.
ACCURACY = 1e-9


def solve(model: Model, seconds: float, threads: int) -> tuple[str, list[Point]]:
    problem, lp = relax(model), pdlp.QuadraticProgram()
    lp.objective_vector, lp.objective_offset = problem.costs, problem.constant
    lp.constraint_matrix = problem.matrix
    lp.constraint_lower_bounds = lp.constraint_upper_bounds = problem.right
    lp.variable_lower_bounds = np.zeros_like(problem.costs)
    lp.variable_upper_bounds = np.ones_like(problem.costs)
    parameters = solvers_pb2.PrimalDualHybridGradientParams()
    parameters.num_threads, parameters.record_iteration_stats = threads, True
    parameters.termination_criteria.time_sec_limit = seconds
    criteria = parameters.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = ACCURACY

    log = pdlp.primal_dual_hybrid_gradient(lp, parameters).solve_log
    # With bounds on every variable, the corrected dual objective is a true lower bound.
    points = [
        Point(
            stats.cumulative_time_sec,
            iterate.corrected_dual_objective,
            iterate.primal_objective if iterate.l_inf_primal_residual <= FEASIBILITY else math.inf,
        )
        for stats in [*log.iteration_stats, log.solution_stats]
        for iterate in stats.convergence_information
    ]
    reason = solve_log_pb2.TerminationReason.Name(log.termination_reason)
    return reason.removeprefix("TERMINATION_REASON_").lower().replace("_", "-"), points
