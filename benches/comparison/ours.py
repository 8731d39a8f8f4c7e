"""Runs inface."""

import json

from .instances import Prepared
from .process import complete
from .results import TOLERANCES, Point, Run, read_trace
from .settings import Settings

METHODS = ("auto", "fw", "fw-conv", "fw-face", "fw-face-conv", "trws")
REFERENCE_GAP = "1e-8"


def run(method: str, model: Prepared, settings: Settings, gap: str = TOLERANCES[-1]) -> Run:
    trace = model.scratch / "trace.csv"
    command = [settings.inface, "solve", model.mrf, "--method", method, "--gap", gap]
    command += ["--time-limit", str(settings.time_limit), "--threads", str(settings.threads)]
    command += ["--trace", trace, "--json", "--quiet"]
    if settings.gamma and method.startswith("fw"):
        command += ["--gamma", str(settings.gamma)]
    line, peak_bytes = complete(command, model.scratch, settings.patience)
    return Run(method, json.loads(line)["status"], read_trace(trace), peak_bytes)


def reference(model: Prepared, settings: Settings) -> Point:
    """Bounds much closer to the LP optimum than the timed runs need to come."""
    return run("auto", model, settings, REFERENCE_GAP).last
