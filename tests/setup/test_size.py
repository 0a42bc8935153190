"""Meshes with more cells than can be counted."""

import pytest

import at1xi
from at1xi.setup import size
from at1xi.setup.size import Job, past_the_indices

SOLID = at1xi.load_case("twisting-crack")


def test_45_million_tetrahedra_need_two_ranks():
    """Each has 48 runs of entries in u's matrix, and 45 million times that is past 2³¹."""
    with pytest.raises(at1xi.InputError, match="32 bits; use at least 2 ranks"):
        size.refuse_too_large(SOLID, 45_000_000, Job(ranks=1))
    assert not past_the_indices(SOLID, 45_000_000, Job(ranks=2))
    assert not past_the_indices(SOLID, 40_000_000, Job(ranks=1))


def test_a_factor_on_one_rank_gains_nothing_from_the_others():
    direct = at1xi.load_case("twisting-crack", {"solver.preset": "direct"})
    assert "multigrid" in past_the_indices(direct, 45_000_000, Job(ranks=64))


def test_a_billion_cells_need_wider_indices():
    assert "--with-64-bit-indices" in past_the_indices(SOLID, 10**9, Job(ranks=4096))
    assert not past_the_indices(SOLID, 10**9, Job(ranks=4096, index_bits=64))


def test_refinement_stops_at_the_limit_by_name(monkeypatch):
    monkeypatch.setattr(size, "_MOST_VALUES_A_CELL", 2**31 // 10_000)
    with (
        pytest.warns(at1xi.At1xiWarning, match="right across the body.*32-bit"),
        pytest.raises(at1xi.InputError, match="adapt.h_min: .* cells are more than the 10,000"),
    ):
        at1xi.check(SOLID)
