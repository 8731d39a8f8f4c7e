"""The peers that are programs: toulbar2's TRW-S and SRMP. Both read UAI files of logarithms."""

import functools
import math
import re
import time
from pathlib import Path

import numpy as np

from .model import Model, read
from .process import Process
from .results import Point, Run, Unavailable, best_so_far
from .settings import Settings

ENDLESS = 10**9

# toulbar2 holds costs as 64-bit integers, and needs room above their total.
LARGEST_TOTAL = 1e17
MOST_DECIMALS = 9

TOULBAR2_BOUNDS = re.compile(r"dual bound: (\d+) energy: (\S+)(?: -- primal bound: (\d+))?")
TOULBAR2_END = re.compile(r"(?:Initial lower and upper bounds: \[|Optimum: )(\d+)")
SRMP_BOUNDS = re.compile(
    r"iter (\d+) \[(\S+) secs\]: lower bound=([^,\s]+)(?:, cost_fw=(\S+), cost_bw=(\S+))?"
)


def write_logs(model: Model, path: Path, short_potts: bool) -> None:
    """Leaves out the constant. `short_potts` asks for SRMP's form of Potts tables, its fastest."""

    @functools.lru_cache(maxsize=1024)
    def text(table: int, side: int) -> str:
        logs = 0.0 - model.entries(table)
        if side > 1 and logs[1] <= 0 and (logs == np.where(np.eye(side), 0, logs[1]).ravel()).all():
            return f"-1\n{logs[1]}\n"
        # toulbar2 cannot read `-inf`.
        return f"{len(logs)}\n{' '.join(map(repr, logs.tolist()))}\n".replace("inf", "1e999")

    count, rows, columns = len(model.labels), model.labels[model.u], model.labels[model.v]
    sides = np.where(short_potts & (rows == columns), rows, 0)
    with path.open("w") as file:
        file.write(f"MARKOV\n{count}\n{' '.join(map(str, model.labels))}\n{count + len(rows)}\n")
        file.writelines(f"1 {variable}\n" for variable in range(count))
        # The last variable of a scope changes fastest.
        file.writelines(f"2 {v} {u}\n" for u, v in zip(model.u, model.v, strict=True))
        file.writelines(text(variable, 0) for variable in range(count))
        file.writelines(map(text, model.table.tolist(), sides.tolist()))


def srmp(hdf5: Path, settings: Settings) -> Run:
    """The times are those that it prints: processor seconds."""
    model, path = read(hdf5), hdf5.with_name("model.LG")
    write_logs(model.softened(), path, short_potts=True)
    ceiling = model.energy_range()[1] + 0.5
    command = [settings.srmp, f"-iter={ENDLESS}", f"-time={settings.time_limit}", path]
    points, iterations = [], 0
    with Process(command, path.parent, settings.patience) as process:
        for found in filter(None, map(SRMP_BOUNDS.match, process.lines())):
            iterations, seconds = int(found[1]), float(found[2])
            lower, *energies = (model.constant + float(x or "inf") for x in found.groups()[2:])
            energy = min(energies) if min(energies) <= ceiling else math.inf
            points.append(Point(seconds, lower, energy=energy))
    process.check()
    if not points:
        raise process.failure()
    # It looks at the clock before an iteration, so its last report may be just short of the limit.
    ending = "time-limit" if points[-1].seconds >= 0.99 * settings.time_limit else "stalled"
    status = f"{ending}, {iterations} iterations"
    return Run("srmp", status, best_so_far(points), process.peak_bytes)


def toulbar2(hdf5: Path, settings: Settings) -> Run:
    """Its TRW-S alone, timed by the arrival of its lines from the one that ends the loading."""
    model, path = read(hdf5).grounded(), hdf5.with_name("model.LG")
    write_logs(model, path, short_potts=False)
    least, greatest = model.energy_range()
    decimals = min(MOST_DECIMALS, int(math.log10(LARGEST_TOTAL / (greatest - least + 1))))
    if decimals < 3:
        raise Unavailable("skipped: the costs span too much for toulbar2's integers")
    # It prints energies to three decimals only, but its integer costs in full. This is their unit.
    unit = -math.log1p(-(10.0**-decimals))
    command = ["toulbar2", str(path), f"-precision={decimals}", "-nopre", "-trws=0.000000001"]
    command += ["--trws-order", f"--trws-n-iters={ENDLESS}"]
    points, began, status = [], None, None
    with Process(command, path.parent, settings.load_limit) as process:
        for line in process.lines():
            if began is None:
                if line.startswith("Read "):
                    began = time.perf_counter()
                    process.kill_after(settings.time_limit)
            elif found := TOULBAR2_BOUNDS.search(line):
                lower, energy = (least + unit * float(found[at] or "inf") for at in (1, 3))
                if abs(lower - model.constant - float(found[2])) > 1e-3 + 1e-6 * abs(lower):
                    raise Unavailable(f"failed: cannot make sense of the costs in: {line.strip()}")
                # Before it has a labelling, its primal bound is the greatest total.
                energy = energy if energy < greatest - 1e-6 * (greatest - least) else math.inf
                points.append(Point(time.perf_counter() - began, lower, energy=energy))
            elif found := TOULBAR2_END.match(line):
                lower = least + unit * float(found[1])
                energy = lower if line.startswith("Optimum") else math.inf
                points.append(Point(time.perf_counter() - began, lower, energy=energy))
                # Branch and bound would follow.
                status = "stalled" if math.isinf(energy) else "optimal"
                break
    if began is None or not (status or process.timed_out):
        raise process.failure()
    return Run("toulbar2", status or "time-limit", best_so_far(points), process.peak_bytes)
