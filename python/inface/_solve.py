"""Checks the settings, and runs the solver."""

import operator
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypedDict, TypeVar, Unpack

from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats
from ._model import Model, Path, native_of
from ._solution import Interrupted, Progress, Solution, Terminated, progress_of

Result = TypeVar("Result", bound=Solution)


class Settings(TypedDict, total=False):
    """The keyword arguments of `solve`, which describes them."""

    method: Literal["auto", "fw", "fw-conv", "fw-face", "fw-face-conv", "trws"]
    gamma: float | None
    gap: float
    time_limit: float | None
    iteration_limit: int | None
    threads: int
    seed: int
    schedule_by_clock: bool
    start: Solution | ArrayLike | None
    keep_multipliers: bool
    draft: bool
    tighten: Literal["clusters", "planar"] | None
    exact: bool
    callback: Callable[[Progress], object] | None


_DEFAULTS: Settings = {
    "method": "auto",
    "gamma": None,
    "gap": 1e-6,
    "time_limit": None,
    "iteration_limit": None,
    "threads": 0,
    "seed": 0,
    "schedule_by_clock": False,
    "start": None,
    "keep_multipliers": True,
    "draft": False,
    "tighten": None,
    "exact": False,
    "callback": None,
}

_LARGEST = {"iteration_limit": 2**64 - 1, "threads": 4096, "seed": 2**64 - 1}


def solve(model: Model, **settings: Unpack[Settings]) -> Solution:
    """Finds a labelling, and a lower bound on the energy of any labelling. Releases the GIL.

    Args:
        method: "auto" needs no parameters; "fw", "fw-conv", "fw-face" and "fw-face-conv" are
            plain Frank-Wolfe variants; "trws" is message passing alone.
        gamma: fixes the proximal parameter, which is otherwise chosen.
        gap: stop once (upper - lower) / max(1, abs(lower)) is at most this; 1e-6 by default.
        time_limit: stop after this many seconds.
        iteration_limit: stop after this many sweeps and rounds; 0 only scores `start`.
        threads: never changes the result; 0, the default, for one a core.
        seed: seeds the random choices.
        schedule_by_clock: schedule the loops by measured time; runs then do not repeat.
        start: a labelling, or a `Solution` of a model with the same variables and edges, whose
            multipliers are then used too.
        keep_multipliers: False saves their memory, but leaves a later `start` only the labels, and
            no certificate.
        draft: stops a montage at seams that look right, with a rough bound and no multipliers.
        tighten: tightens the relaxation with the cycles that it violates: "clusters" for any
            model, or "planar" for a binary one, which neither takes nor keeps multipliers.
        exact: go on after the LP, by tightening and search, until the labelling is proven within
            `gap` or a limit is reached. A certificate then proves the LP's bound only.
        callback: gets a `Progress` at each iteration and at the end, on the calling thread.
            A true result stops the run.

    Raises:
        Interrupted: on Ctrl-C, with the best solution so far.
        Terminated: the same on SIGTERM, if the program has no handler of its own.
        MemoryError: if memory is short before there is a result. Later the status says so.
    """
    return run(model, checked(settings), Solution)


def use_scratch(folder: Path | None) -> None:
    """Keeps what does not fit in memory in files in `folder`, from now on and for all threads.

    `None` ends that. The files have no names, so they vanish however the process ends.
    """
    _native.use_scratch(folder)


def checked(settings: Settings) -> dict[str, Any]:
    """The settings with their defaults."""
    for name in settings.keys() - _DEFAULTS.keys():
        raise TypeError(f"there is no setting {name!r}; there are {', '.join(_DEFAULTS)}")
    full: dict[str, Any] = {**_DEFAULTS, **settings}
    if (full["draft"] or full["tighten"] == "planar") and "keep_multipliers" not in settings:
        full["keep_multipliers"] = False
    for name, largest in _LARGEST.items():
        if full[name] is None:
            continue
        if not hasattr(full[name], "__index__"):
            raise TypeError(f"{name} must be an integer, not {full[name]!r}")
        if not 0 <= operator.index(full[name]) <= largest:
            raise ValueError(f"{name} must be from 0 to {largest}, not {full[name]}")
    if full["time_limit"] is not None and not full["time_limit"] >= 0:
        raise ValueError(f"time_limit must be at least 0 seconds, not {full['time_limit']}")
    if full["callback"] is not None and not callable(full["callback"]):
        raise TypeError(f"callback must be callable, not {full['callback']!r}")
    return full


def run(
    model: Model,
    settings: dict[str, Any],
    wrap: Callable[[Model, _native.Solution, Floats], Result],
) -> Result:
    native = native_of(model)
    start, earlier, callback = settings["start"], None, settings["callback"]
    if isinstance(start, Solution):
        earlier = start._native if settings["tighten"] != "planar" else None
        start = start.labels.reshape(-1)
    if start is not None:
        start = _arrays.labels("start", start, model.shape)
    report = None if callback is None else lambda row: callback(progress_of(row))
    terminations: list[int] = []
    with _catching_sigterm(terminations):
        found, trace, raised = _native.solve(
            native, {**settings, "start": start, "earlier": earlier}, report
        )
    solution = wrap(model, found, trace)
    if terminations:
        raise Terminated(solution)
    if isinstance(raised, KeyboardInterrupt):
        raise Interrupted(solution)
    if raised is not None:
        raise raised
    return solution


@contextmanager
def _catching_sigterm(terminations: list[int]) -> Iterator[None]:
    """A SIGTERM that would kill the process is noted, and the first raises `SystemExit`."""

    def note(number: int, frame: object) -> None:
        terminations.append(number)
        if len(terminations) == 1:
            raise SystemExit(128 + number)

    is_caught = False
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        # Only the main thread may set a handler.
        with suppress(ValueError):
            signal.signal(signal.SIGTERM, note)
            is_caught = True
    try:
        yield
    finally:
        if is_caught:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
