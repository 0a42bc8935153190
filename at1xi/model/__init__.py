"""The physics, as UFL. No solver and no files."""

from typing import TypeAlias

import ufl

# A term of a form. Closed forms take numbers and arrays in its place too.
Expr: TypeAlias = ufl.core.expr.Expr
