"""Which peers there are, and which models they are given."""

import importlib.util
import shutil
import sys
from pathlib import Path

from .instances import Prepared
from .process import complete
from .results import Run, Unavailable, read_trace
from .settings import Settings

# The Python modules that each needs, besides those for reading a model.
PEERS = {
    "toulbar2": [],
    "srmp": [],
    "highs": ["highspy", "scipy"],
    "pdlp": ["ortools", "scipy"],
    "expansion": ["maxflow"],
}
WORKER = Path(__file__).resolve().parent.parent / "run_peer.py"


def reason_to_skip(peer: str, model: Prepared, settings: Settings) -> str | None:
    for module in ["numpy", "h5py", *PEERS[peer]]:
        if importlib.util.find_spec(module) is None:
            return f"the Python module {module} is not installed"
    if peer == "toulbar2" and shutil.which("toulbar2") is None:
        return "toulbar2 is not installed"
    if peer == "srmp" and settings.srmp is None:
        return "--srmp was not given"
    if model.entries > settings.max_entries:
        return f"more than {settings.max_entries:,.0f} label pairs (--max-entries)"
    if peer in ("highs", "pdlp") and model.entries > settings.max_lp_entries:
        return f"more than {settings.max_lp_entries:,.0f} label pairs (--max-lp-entries)"
    return None


def run(peer: str, model: Prepared, settings: Settings) -> Run:
    if reason := reason_to_skip(peer, model, settings):
        raise Unavailable(f"skipped: {reason}")
    hdf5 = model.hdf5(settings)
    if peer in ("toulbar2", "srmp"):
        from . import programs  # Our own methods run without NumPy.

        return (programs.srmp if peer == "srmp" else programs.toulbar2)(hdf5, settings)
    trace = model.scratch / "trace.csv"
    command = [sys.executable, WORKER, peer, hdf5, trace, settings.time_limit, settings.threads]
    status, peak_bytes = complete(command, model.scratch, settings.patience)
    points = read_trace(trace)
    return Run(peer, status, points, peak_bytes if points else None)
