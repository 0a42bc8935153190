"""Values that vary in space and time: numbers, formulas, load tables and Python functions.

A formula is parsed to a syntax tree, and only whitelisted nodes are turned into NumPy calls.
It is never compiled or evaluated as Python.
"""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..support import limits
from ..support.textfile import plain_spaces

Value = float | str | Sequence[Sequence[float]] | Callable[..., Any]
_Formula = Callable[[dict[str, Any]], Any]

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "sin": (1, np.sin), "cos": (1, np.cos), "tan": (1, np.tan),
    "asin": (1, np.arcsin), "acos": (1, np.arccos), "atan": (1, np.arctan),
    "sinh": (1, np.sinh), "cosh": (1, np.cosh), "tanh": (1, np.tanh),
    "exp": (1, np.exp), "log": (1, np.log), "sqrt": (1, np.sqrt),
    "abs": (1, np.abs), "sign": (1, np.sign), "floor": (1, np.floor),
    "erf": (1, np.vectorize(math.erf, [float])), "erfc": (1, np.vectorize(math.erfc, [float])),
    "atan2": (2, np.arctan2), "hypot": (2, np.hypot), "min": (2, np.minimum),
    "max": (2, np.maximum), "where": (3, np.where),
}  # fmt: skip


@functools.lru_cache(maxsize=256)
def parse(text: str, variables: str = "xyzt") -> _Formula:
    """Turn a formula into a function of {variable: array}, or refuse it."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"the expression is longer than {limits.EXPRESSION_LENGTH} characters")
    source = " ".join(plain_spaces(text).lower().replace("^", "**").replace("\u2212", "-").split())
    try:
        if "#" in source:
            raise SyntaxError("'#' is not allowed")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise _too_deep() from None
        reason = getattr(error, "msg", error)
        raise InputError(
            f"cannot read the expression {text[:80]!r} ({reason}); write it like '0.3*t*sin(pi*x)'"
        ) from None
    return _translate(tree.body, source, variables, depth=0)


def _too_deep() -> InputError:
    return InputError(f"the expression is nested more than {limits.EXPRESSION_DEPTH} deep")


def _translate(node: ast.expr, source: str, variables: str, depth: int) -> _Formula:
    if depth > limits.EXPRESSION_DEPTH:
        raise _too_deep()

    def call(function: Callable[..., Any], *operands: ast.expr) -> _Formula:
        parts = [_translate(operand, source, variables, depth + 1) for operand in operands]
        return lambda values: np.asarray(function(*(part(values) for part in parts)), dtype=float)

    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            if abs(number) > 1e308:
                raise InputError("a number in the expression is too large")
            return lambda _: float(number)
        case ast.Name(id="pi"):
            return lambda _: math.pi
        case ast.Name(id=name):
            if name not in list(variables):
                raise InputError(f"unknown variable {name!r}. {suggest(name, [*variables, 'pi'])}")
            return lambda values: values[name]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return call(_OPERATORS[type(op)], node.operand)
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return call(_OPERATORS[type(op)], node.left, node.right)
        case ast.Compare(ops=[relation], comparators=[right]) if type(relation) in _OPERATORS:
            return call(_OPERATORS[type(relation)], node.left, right)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(f"unknown function {name!r}. {suggest(name, FUNCTIONS)}")
            count, function = FUNCTIONS[name]
            if len(node.args) != count:
                raise InputError(f"{name} takes {count} argument(s), not {len(node.args)}")
            return call(function, *node.args)
        case ast.Tuple():
            raise InputError(f"{source[:80]!r} has a comma; write decimals with a point")
    raise InputError(
        f"{(ast.get_source_segment(source, node) or source)[:80]!r} is not allowed in an "
        "expression; use numbers, variables, + - * / ^, one comparison, and the listed functions"
    )


def _formula(text: str, axes: str, key: str) -> _Formula:
    try:
        return parse(text, axes + "t")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def coordinates(point: np.ndarray) -> str:
    return ", ".join(f"{axis} = {value:g}" for axis, value in zip("xyz", point, strict=False))


def evaluate(
    value: Value, points: np.ndarray, t: float | None, key: str, strict: bool = True
) -> np.ndarray:
    """The value at each point, at time t (None for a property).

    If `strict`, one that is not finite is refused under the name `key`.
    """
    axes = "xyz"[: points.shape[1]]
    with np.errstate(all="ignore"):
        if isinstance(value, str):
            result = _formula(value, axes, key)(dict(zip(axes, points.T, strict=True)) | {"t": t})
        elif callable(value):
            result = value(*points.T) if t is None else value(*points.T, t)
        elif isinstance(value, Sequence):
            result = np.interp(t or 0.0, *np.transpose(value))
        else:
            result = value
    values = np.array(np.broadcast_to(result, len(points)), dtype=float)
    if strict and not np.isfinite(values).all():
        at = points[np.argmin(np.isfinite(values))]
        when = "" if t is None else f", t = {t:g}"
        raise InputError(f"{key} is not finite at {coordinates(at)}{when}; change its expression")
    return values


def varies_in_time(value: Value) -> bool:
    """Whether it may: a Python function is not looked into."""
    if isinstance(value, str):
        return bool(re.search(r"\bt\b", value.lower()))
    return not isinstance(value, int | float)


def varies_in_space(value: Value) -> bool:
    """Whether it may: a Python function is not looked into."""
    if isinstance(value, str):
        return bool(re.search(r"\b[xyz]\b", value.lower()))
    return callable(value)


def is_linear_between_steps(value: Value) -> bool:
    """Whether it is sure to be linear in t there. The rows at which a table bends are steps."""
    if isinstance(value, str):
        return not re.search(r"\bt\b", value.lower())
    return not callable(value)
