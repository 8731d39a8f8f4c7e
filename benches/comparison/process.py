"""Runs a program under a deadline, and measures its memory."""

import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

from .results import Unavailable

LAUNCHER = Path(__file__).with_name("launch.py")


class Process:
    """A context in which to read the program's lines. Leaving it ends the program."""

    def __init__(self, command: Sequence[object], scratch: Path, seconds: float) -> None:
        self.timed_out = False
        self.peak_bytes: int | None = None
        self._peak_file = scratch / "peak"
        self._peak_file.unlink(missing_ok=True)
        self._last_line = ""
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", LAUNCHER, self._peak_file, *map(str, command)],
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        self._timer: threading.Timer | None = None
        self.kill_after(seconds)

    def kill_after(self, seconds: float) -> None:
        """Replaces the deadline."""
        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(seconds, self._expire)
        self._timer.start()

    def _expire(self) -> None:
        self.timed_out = True
        self._process.terminate()

    def lines(self) -> Iterator[str]:
        for line in self._process.stdout or ():
            self._last_line = line.strip() or self._last_line
            yield line
        self._process.wait()

    def failure(self) -> Unavailable:
        if self.timed_out:
            return Unavailable("killed: no result within --load-limit and --time-limit")
        return Unavailable(f"failed with status {self._process.returncode}: {self._last_line}")

    def check(self) -> None:
        if self._process.returncode != 0:
            raise self.failure()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._timer:
            self._timer.cancel()
        self._process.terminate()
        self._process.communicate()
        if self._peak_file.exists():
            self.peak_bytes = int(self._peak_file.read_text())


def complete(command: Sequence[object], scratch: Path, seconds: float) -> tuple[str, int | None]:
    """The last line and the peak memory of a program that must succeed."""
    with Process(command, scratch, seconds) as process:
        lines = ["", *process.lines()]
    process.check()
    return lines[-1].strip(), process.peak_bytes
