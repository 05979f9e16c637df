"""The one argument through which a job reports progress and learns that it should stop."""

from __future__ import annotations


class Progress:
    """Does nothing; subclass it to show progress or to stop a job."""

    def update(self, fraction: float, best_cost: float | None = None) -> None:
        """`fraction` runs from 0 to 1. `best_cost` is that of the best feasible design so far."""

    def warn(self, text: str) -> None:
        """What should be known before a long run. The result's warnings have it too."""

    def stopped(self) -> bool:
        """True makes sizing return its best design so far, and other jobs raise `Cancelled`."""
        return False


class Stage(Progress):
    """One of `count` searches, as a part of a whole job. `cost` stands in for its own best."""

    def __init__(self, job: Progress, number: int, count: int, cost: float | None = None) -> None:
        self._job, self._number, self._count, self._cost = job, number, count, cost

    def update(self, fraction: float, best_cost: float | None = None) -> None:
        self._job.update(
            (self._number + fraction) / self._count, best_cost if self._cost is None else self._cost
        )

    def warn(self, text: str) -> None:
        self._job.warn(text)

    def stopped(self) -> bool:
        return self._job.stopped()
