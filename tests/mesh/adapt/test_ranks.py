"""Adapting a mesh of which each rank has a part, against the same on one rank."""

from pathlib import Path

import pytest
from support import run_python


@pytest.mark.parametrize("ranks", [2, 5])
def test_the_ranks_leave_no_trace_in_the_mesh(ranks):
    result = run_python("-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), ranks=ranks)
    assert result.returncode == 0, result.stderr
