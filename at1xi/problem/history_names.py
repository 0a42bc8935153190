"""The names of the history's own columns, which a probe or a physics may not take."""

import re

_TAKEN = re.compile(
    r"step|t|iterations|vertices|seconds|external_work|crack_length|(v|xi)_(min|max)"
    r"|(strain|surface|penalty|total)_energy|(reaction|displacement)(_.*)?",
    re.DOTALL,
)


def is_taken(name: str) -> bool:
    return bool(_TAKEN.fullmatch(name))
