"""Any number in a case may be an expression of its parameters."""

import pytest

import at1xi


def test_a_changed_parameter_moves_all_that_depends_on_it():
    problem = at1xi.load_case("compact-tension", {"parameters.W": 80, "parameters.a": "0.45*w"})
    assert problem.mesh.slits == (((-20, 0), (36, 0)),)
    assert problem.mesh.holes[0] == (0, 22, 10)
    assert (problem.fixtures[0].radius, problem.thickness) == (9.6, 40)


def test_a_load_keeps_its_t_and_a_name_stays_text():
    settings = {"fixture.0.displacement_y": "W*t/100", "fixture.0.name": "W"}
    pin = at1xi.load_case("compact-tension", settings).fixtures[0]
    assert pin.name == "W"
    assert at1xi.problem.expression.parse(pin.displacement_y)({"t": 3.0}) == 1.5


def test_a_drawing_may_have_both_cases_of_a_letter():
    problem = at1xi.load_case("semi-circular-bend", {"parameters.R": 60, "parameters.r": 3})
    assert (problem.mesh.corners[0], problem.fixtures[1].radius) == ((-60, 0), 3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"parameters.W": "2*a"}, r"circle \(.*W needs a"),
        ({"parameters.W": "W + 1"}, "circle"),
        ({"parameters.a": "Wd/2"}, "unknown parameter 'Wd'"),
        ({"parameters.a": "10*t"}, "parameters.a: must be a number"),
        ({"parameters.a": "1/0"}, "not a finite number"),
        ({"parameters.a": "__import__('os')"}, "parameters.a"),
        ({"parameters.t": 1}, "expressions use that name"),
        ({"parameters.aa": 30}, "nothing in the case uses it. Did you mean 'a'"),
        ({"parameters.B": "-W"}, "mesh.thickness"),
    ],
)
def test_bad_parameters_are_refused(settings, words):
    with pytest.raises(at1xi.InputError, match=words):
        at1xi.load_case("compact-tension", settings)


def test_plain_arithmetic_needs_no_parameters():
    assert at1xi.load_case("tearing", {"loading.end": "3/4"}).loading.end == 0.75
