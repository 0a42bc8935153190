import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from at1xi.problem.steps import with_turns


@given(st.dictionaries(st.integers(0, 120), st.integers(-9, 9), min_size=2), st.integers(1, 6))
def test_the_steps_trace_any_table(rows, count):
    table, listed = sorted(rows.items()), np.linspace(0, 100, count + 1)[1:].tolist()
    steps, (at, values) = [0, *with_turns(listed, [table])], np.transpose(table)
    times = np.arange(101)
    traced = np.interp(times, steps, np.interp(steps, at, values))
    assert traced == pytest.approx(np.interp(times, at, values), abs=0.02)
    assert set(listed) <= set(steps) and steps[-1] == 100


def test_rows_on_a_straight_line_add_no_step():
    assert with_turns([1.0, 2.0], [[(t / 7, t) for t in range(20)]]) == [1, 2]
