"""The releases of Firedrake whose private parts at1xi is known to call rightly."""

import os
from importlib.metadata import version

from ..errors import At1xiError

TESTED = "2026.10"


def refuse_untested_firedrake() -> None:
    found = version("firedrake")
    if found.split(".")[:2] != TESTED.split(".") and not os.environ.get("AT1XI_ANY_FIREDRAKE"):
        raise At1xiError(
            f"this is Firedrake {found}, but at1xi calls private parts of Firedrake {TESTED} and "
            "has been tested with no other; install that release (`make setup` does), or "
            "set AT1XI_ANY_FIREDRAKE=1 and run `make test` before you trust a result"
        )
