"""What all runs have in common."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Each field is the flag of its name."""

    inface: str
    srmp: str | None
    cost: str
    threads: int
    gamma: float | None
    time_limit: float
    load_limit: float
    max_entries: float
    max_lp_entries: float

    @property
    def patience(self) -> float:
        """The seconds after which a run that has not stopped by itself is killed."""
        return self.load_limit + self.time_limit
