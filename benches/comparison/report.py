"""Writes the results as Markdown, JSON, traces and plots."""

import json
import math
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from .ours import METHODS
from .peers import PEERS
from .results import DEFINITIONS, TOLERANCES, Comparison, Point, Run, gap, write_trace
from .settings import Settings

MEASURES = ("bound", "proof", "labelling")

# All solvers in one plot would be too many to tell apart.
PLOTS = {"methods": METHODS, "peers": (METHODS[0], *PEERS)}


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def escaped(text: str) -> str:
    """Text that Markdown shows as it is, also in a table."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable)


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def seconds(time: float | None) -> str:
    if time is None:
        return "-"
    return f"{time:.3f}" if time < 1 else f"{time:.2f}" if time < 10 else f"{time:.1f}"


def value(bound: float) -> str:
    return f"{bound:.10g}" if math.isfinite(bound) else ""


def bounds(point: Point) -> dict[str, float | None]:
    return {
        k: x if math.isfinite(x) else None for k, x in point._asdict().items() if k != "seconds"
    }


def status(comparison: Comparison, run: Run) -> str:
    return run.status + ("; CONTRADICTS THE REFERENCE RUN" if comparison.contradicts(run) else "")


def section(comparison: Comparison, plots: list[str]) -> str:
    parts = [f"## {escaped(comparison.name)}", f"{escaped(comparison.description)}."]
    if not comparison.runs:
        return "\n\n".join(parts)
    best = comparison.best
    parts[-1] += f" The LP optimum is at least {value(best.lower_bound) or 'unknown'}"
    if (doubt := gap(best.lower_bound, best.lp_upper_bound)) > float(TOLERANCES[-1]):
        parts[-1] += f", but **known only to a gap of {doubt:.0e}**"
    parts[-1] += "."
    rows = []
    for run in comparison.runs:
        times = comparison.times(run)
        cells = [" / ".join(map(seconds, times[measure])) * bool(run.trace) for measure in MEASURES]
        memory = f"{run.peak_bytes / 1e6:.0f}" if run.peak_bytes else ""
        ending = [value(run.last.lower_bound), value(run.last.energy)]
        rows.append([run.solver, *cells, memory, *ending, escaped(status(comparison, run))])
    parts.append(table(["solver", *MEASURES, "MB", "lower bound", "energy", "status"], rows))
    return "\n\n".join(parts + [f"![Both bounds against time]({plot})" for plot in plots])


class Report:
    """The files are written again after each instance, so a run that is cut short leaves them."""

    def __init__(self, folder: Path, solvers: list[str], settings: Settings) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._solvers, self._settings = folder.resolve(), solvers, settings
        self._machine = f"{processor()}, {os.cpu_count()} cores, {platform.system()}"
        self._folders: set[str] = set()
        self._sections: list[str] = []
        self._records: list[dict[str, object]] = []
        self._summaries: dict[str, list[list[str]]] = {"bound": [], "proof": []}

    def add(self, comparison: Comparison) -> None:
        self._sections.append(section(comparison, self._plot(comparison)))
        self._records.append(record(comparison))
        for measure, rows in self._summaries.items() if comparison.runs else ():
            runs = comparison.runs
            cells = [seconds(comparison.times(run)[measure][-1]) * bool(run.trace) for run in runs]
            rows.append([escaped(comparison.name), *cells])
        (self._folder / "report.md").write_text(self.markdown(), encoding="utf-8")
        everything = {
            "machine": self._machine,
            "settings": asdict(self._settings),
            "instances": self._records,
        }
        (self._folder / "report.json").write_text(json.dumps(everything, indent=1) + "\n")

    def markdown(self) -> str:
        limits = f"{self._settings.threads} threads and {self._settings.time_limit:g} s a run"
        if self._settings.gamma:
            limits += f"; gamma {self._settings.gamma:g} for the fw methods"
        parts = ["# Comparison", f"{escaped(self._machine)}; {limits}.", DEFINITIONS.strip()]
        for measure, rows in self._summaries.items():
            parts += [f"## Seconds to a {measure} of {TOLERANCES[-1]}"]
            parts += [table(["instance", *self._solvers], rows)]
        return "\n\n".join(parts + self._sections) + "\n"

    def _plot(self, comparison: Comparison) -> list[str]:
        """Saves the traces and draws them. Returns the plots' paths from the report."""
        runs = [run for run in comparison.runs if run.trace]
        if not runs:
            return []
        name = re.sub(r"[^\w.]+", "-", comparison.name, flags=re.ASCII)
        while name in self._folders:
            name += "-"
        self._folders.add(name)
        folder = self._folder / name
        folder.mkdir(exist_ok=True)
        for run in runs:
            write_trace(folder / f"{run.solver}.csv", run.trace)
        plots = []
        for plot, solvers in PLOTS.items():
            traces = [f"{run.solver}.csv" for run in runs if run.solver in solvers]
            command = [self._settings.inface, "plot", *traces, "-o", f"{plot}.svg"]
            command += [f"--title={comparison.name}", f"--optimum={comparison.best.lower_bound}"]
            if traces and subprocess.call(command, cwd=folder, stdout=sys.stderr) == 0:
                plots.append(f"{name}/{plot}.svg")
        return plots


def record(comparison: Comparison) -> dict[str, object]:
    runs = [
        {
            "solver": run.solver,
            "status": status(comparison, run),
            "seconds": run.last.seconds if run.trace else None,
            "peak_bytes": run.peak_bytes,
            **bounds(run.last),
            **{
                f"seconds_to_{measure}": dict(zip(TOLERANCES, times, strict=True))
                for measure, times in comparison.times(run).items()
            },
        }
        for run in comparison.runs
    ]
    about = {"name": comparison.name, "description": comparison.description}
    return {**about, **bounds(comparison.best), "runs": runs}
