"""What concerns the whole process: forks, signals and limits on memory. Each has its own Python."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and forks")

PRELUDE = """
import os, resource, signal, time
import inface
import numpy as np

random = np.random.default_rng(0)

def status(key):
    lines = open("/proc/self/status").read().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key))

def leave(megabytes, limit=resource.RLIMIT_DATA):
    used = 1024 * status("VmData" if limit == resource.RLIMIT_DATA else "VmSize")
    resource.setrlimit(limit, (used + int(1e6 * megabytes), resource.RLIM_INFINITY))

def lift(limit=resource.RLIMIT_DATA):
    resource.setrlimit(limit, (resource.RLIM_INFINITY,) * 2)

def spin_glass(side):
    return inface.grid(
        random.normal(0, 0.1, (side, side, 2)),
        inface.Potts(1),
        horizontal=random.normal(size=(side, side - 1)),
        vertical=random.normal(size=(side - 1, side)),
    )
"""


def run(script: str, folder: Path, status: int = 0) -> str:
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (status, "")
    return done.stdout.strip()


def test_no_call_leaves_a_thread_that_a_fork_would_lack(tmp_path: Path) -> None:
    script = """
def use_everything():
    for side in (20, 300):
        photographs = random.integers(1, 256, (2, side, side, 3), dtype=np.uint8)
        start = np.zeros((side, side), int)
        joined = inface.montage(photographs, blend=True, start=start, gap=0.5)
        joined.photographs, joined.composite(), joined.composite(np.float32), joined.seams()
        joined.save_composite("a.png")
        for model in (joined.model, spin_glass(side)):
            solution = inface.solve(model, iteration_limit=2)
            inface.solve(model, start=solution, iteration_limit=1)
            model.energy(solution.labels), model.summary, solution.marginals
            inface.save(model, "a.mrf"), inface.load("a.mrf")
            solution.save_certificate("a.cert"), inface.verify(model, "a.cert")

before = status("Threads")
use_everything()
deadline = time.monotonic() + 30
while status("Threads") > before and time.monotonic() < deadline:
    time.sleep(0.01)
assert status("Threads") == before
if os.fork() == 0:
    signal.alarm(100)
    use_everything()
    os._exit(0)
assert os.wait()[1] == 0
"""
    run("import warnings; warnings.simplefilter('ignore', DeprecationWarning)" + script, tmp_path)


def test_sigterm_keeps_the_best_solution_and_then_ends_python(tmp_path: Path) -> None:
    script = """
model = spin_glass(30)
def terminate(progress):
    if progress.iterations >= 2:
        os.kill(os.getpid(), signal.SIGTERM)
try:
    inface.solve(model, method="fw", gap=0, callback=terminate)
except inface.Interrupted as stop:
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    print(stop.solution.status, stop.solution.energy == model.energy(stop.solution.labels))
    raise
"""
    assert run(script, tmp_path, 143) == "interrupted True"


@pytest.mark.parametrize("limit", ["RLIMIT_DATA", "RLIMIT_AS"])
def test_any_limit_on_memory_gives_a_result_or_a_memory_error(tmp_path: Path, limit: str) -> None:
    script = f"""
unary = random.random((200, 200, 32))
built = inface.grid(unary, inface.TruncatedLinear(0.1, 4))
def build():
    return inface.grid(unary, inface.TruncatedLinear(0.1, 4))
def solve():
    solution = inface.solve(built, iteration_limit=2, threads=1)
    lift(resource.{limit})
    assert solution.lower_bound <= solution.energy == built.energy(solution.labels)
for work in (build, solve):
    outcomes = set()
    for megabytes in (1, 4, 8, 16, 24, 32, 48, 64, 96, 128, 1000):
        leave(megabytes, resource.{limit})
        try:
            work()
            outcomes.add("done")
        except MemoryError:
            outcomes.add("refused")
        lift(resource.{limit})
    print(*sorted(outcomes))
"""
    assert run(script, tmp_path).splitlines() == ["done refused"] * 2


def test_a_run_that_outgrows_the_memory_keeps_its_result(tmp_path: Path) -> None:
    script = """
model = spin_glass(200)
def squeeze(progress):
    if not np.isnan(progress.gamma):
        leave(0)
solution = inface.solve(model, method="fw-conv", gap=0, iteration_limit=200, callback=squeeze)
lift()
print(solution.status, solution.lower_bound < solution.energy == model.energy(solution.labels))
"""
    assert run(script, tmp_path) == "memory-limit True"


def test_a_scratch_folder_gives_the_same_result_and_survives_a_fork(tmp_path: Path) -> None:
    script = """
model = inface.grid(random.random((300, 300, 32)), inface.TruncatedLinear(0.1, 4))
def solve():
    solution = inface.solve(model, iteration_limit=2, threads=1)
    return solution, (solution.status, solution.lower_bound, solution.energy)
inface.use_scratch(".")
leave(30)
spilled, result = solve()
lift()
assert result[0] == "iteration-limit" and os.listdir() == []

# The child reads a solution in the files, after the parent has dropped it and used the files again.
reader, writer = os.pipe()
if os.fork() == 0:
    os.read(reader, 1)
    os._exit(model.energy(spilled.labels) != result[2] or solve()[1] != result)
del spilled
others = [inface.solve(spin_glass(300), iteration_limit=1) for _ in range(3)]
os.write(writer, b".")
assert os.wait()[1] == 0

inface.use_scratch(None)
assert solve()[1] == result
try:
    inface.use_scratch("nowhere")
except FileNotFoundError as error:
    print(error.filename)
"""
    prefix = "import warnings; warnings.simplefilter('ignore', DeprecationWarning)"
    assert run(prefix + script, tmp_path) == "nowhere"
