import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from caudal.core.hydraulics.matrix import HeadMatrix


@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([3, 60, 400]),
    extra=st.floats(0, 3),
    transposed=st.booleans(),
)
def test_equals_a_dense_solve(seed, count, extra, transposed):
    rng = np.random.default_rng(seed)
    end = np.concatenate([np.arange(1, count), rng.integers(1, count, int(extra * count))])
    start = rng.integers(end)
    is_source = (np.arange(count) == 0) | (rng.random(count) < 0.03)
    up, down, leak = *rng.uniform(0.1, 2, (2, len(end))), rng.uniform(0.01, 0.1, count)
    dense, free, inflow = np.diag(leak), ~is_source, rng.normal(size=(count, 2))
    for cells, values in (
        ((start, start), up),
        ((end, start), -up),
        ((start, end), -down),
        ((end, end), down),
    ):
        np.add.at(dense, cells, values)
    change = HeadMatrix(is_source, start, end).factor(up, down, leak)(inflow, transposed)
    expected = np.linalg.solve((dense.T if transposed else dense)[np.ix_(free, free)], inflow[free])
    np.testing.assert_allclose(change[free], expected, rtol=1e-6, atol=1e-8)
    assert not change[is_source].any()
