import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from at1xi import InputError
from at1xi.problem.expression import FUNCTIONS, evaluate

POINT = np.array([[0.5, 2.0]])


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("-0.3*t", -0.9),
        ("2^3^2", 512),
        ("-x^2", -0.25),
        ("Sin(PI*X) + y", 3),
        ("where(x < 1, y, t)", 2),
        ("atan2(y, y)", math.pi / 4),
        ("\u22121e-3 * t", -0.003),
        (((0, 0), (2, 4), (4, 0)), 2),
        (((0, 0), (1, 7)), 7),
        (lambda x, y, t: x * y * t, 3),
    ],
)
def test_values_worked_by_hand(value, expected):
    assert evaluate(value, POINT, 3.0, "key") == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("0,3*t", "decimals with a point"),
        ("z", "unknown variable"),
        ("sin(x, y)", "takes 1"),
        ("9^9^9^9", "not finite"),
        ("1/(t-3)", "not finite"),
        ("-" * 200 + "1", "nested"),
        ("(" * 1000 + "1" + ")" * 1000, "nested"),
        ("1+" * 3000 + "1", "longer"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text, POINT, 3.0, "key")


TOKENS = [*FUNCTIONS, *"xyt+-*/^(),<>=.[]'\\ 019", "pi", "1e308", "1j", " if ", "None", "\0"]


@settings(max_examples=600)
@given(st.text() | st.lists(st.sampled_from(TOKENS)).map("".join))
def test_any_text_gives_a_number_or_a_refusal(text):
    try:
        assert np.isfinite(evaluate(text, POINT, 3.0, "key")).all()
    except InputError as error:
        assert str(error)
