"""The one argument through which a job reports progress and learns that it should stop."""

from __future__ import annotations


class Progress:
    """Does nothing; subclass it to show progress or to stop a job."""

    def update(self, fraction: float, best_cost: float | None = None) -> None:
        """`fraction` runs from 0 to 1. `best_cost` is that of the best feasible design so far."""

    def stopped(self) -> bool:
        """True makes sizing return its best design so far, and other jobs raise `Cancelled`."""
        return False
