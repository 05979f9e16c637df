"""The Newton matrix on the junction heads: its pattern is found once, its values at every step."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import SuperLU, splu

DENSE_UP_TO = 90


def _sparse_factors(matrix: sparse.csc_matrix, ordering: str) -> SuperLU:
    # Every column is diagonally dominant, so no pivoting is needed; and all but the largest water
    # networks have so little fill that SuperLU's panels only cost time.
    panel = 1 if matrix.shape[0] < 20_000 else 4
    return splu(
        matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=panel, options={"SymmetricMode": True}
    )


class HeadMatrix:
    """Solves for the head changes that balance the junctions.

    A link's flow changes by `up` times the change at its start, less `down` times that at its end;
    a node's outflow by `leak` times its own. Sources do not change.
    """

    def __init__(self, is_source: np.ndarray, start: np.ndarray, end: np.ndarray) -> None:
        nodes = np.arange(len(is_source))
        self._rows = np.concatenate([start, end, start, end, nodes])
        self._columns = np.concatenate([start, start, end, end, nodes])
        self._used = np.flatnonzero(~is_source[self._rows] & ~is_source[self._columns])
        self._node_count = len(nodes)
        self._lay_out(nodes[~is_source])
        if len(self._free) > DENSE_UP_TO:
            ones = np.ones(len(start))
            trial = self._assemble(ones, ones, np.ones(len(nodes)))
            self._lay_out(self._free[np.argsort(_sparse_factors(trial, "MMD_AT_PLUS_A").perm_c)])

    def _lay_out(self, free: np.ndarray) -> None:
        self._free, size = free, len(free)
        place = np.zeros(self._node_count, np.int64)
        place[free] = np.arange(size)
        self._slots = place[self._columns[self._used]] * size + place[self._rows[self._used]]
        if size > DENSE_UP_TO:
            cells, self._slots = np.unique(self._slots, return_inverse=True)
            pointers = np.searchsorted(cells, np.arange(size + 1) * size)
            self._matrix = sparse.csc_matrix((np.zeros(len(cells)), cells % size, pointers), (size, size))

    def _assemble(self, up: np.ndarray, down: np.ndarray, leak: np.ndarray) -> sparse.csc_matrix | np.ndarray:
        values, size = np.concatenate([up, -up, -down, down, leak])[self._used], len(self._free)
        if size <= DENSE_UP_TO:
            return np.bincount(self._slots, values, size * size).reshape(size, size).T
        self._matrix.data = np.bincount(self._slots, values)
        return self._matrix

    def factor(self, up: np.ndarray, down: np.ndarray, leak: np.ndarray) -> Callable[..., np.ndarray]:
        """A function from inflows at the nodes (a vector, or one a column) to head changes.

        A singular matrix gives NaN.
        """
        matrix, free = self._assemble(up, down, leak), self._free
        dense = lapack.dgetrf(matrix)[:2] if 0 < len(free) <= DENSE_UP_TO else None
        try:
            factors = _sparse_factors(matrix, "NATURAL") if len(free) > DENSE_UP_TO else None
        except RuntimeError:
            factors = None

        def solve(inflow: np.ndarray, transposed: bool = False) -> np.ndarray:
            change = np.zeros(inflow.shape)
            if dense:
                change[free] = lapack.dgetrs(*dense, inflow[free], trans=int(transposed))[0]
            else:
                change[free] = factors.solve(inflow[free], "T" if transposed else "N") if factors else np.nan
            return change

        return solve
