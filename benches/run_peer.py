"""`run_peer.py PEER MODEL.h5 TRACE.csv SECONDS THREADS` runs a Python peer for compare.py.

Its last line is the status. Each peer needs a process of its own: for its peak memory, and because
OR-Tools and highspy bring builds of HiGHS that cannot be loaded together.
"""

import importlib
import sys
from pathlib import Path

from comparison import model
from comparison.results import Unavailable, write_trace


def main(peer: str, hdf5: str, trace: str, seconds: str, threads: str) -> None:
    solve = importlib.import_module(f"comparison.{peer}").solve
    try:
        status, points = solve(model.read(Path(hdf5)), float(seconds), int(threads))
    except Unavailable as reason:
        status, points = str(reason), []
    write_trace(Path(trace), points)
    print(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
