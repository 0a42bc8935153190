"""Writing to the terminal."""

import sys
from typing import TextIO


def show(text: str, stream: TextIO | None = None) -> None:
    """In one write, with its line's end, which `print` would write apart.

    Open MPI's launcher holds half a line back, and joins it to the next text of either stream.
    """
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    stream.write(f"{text}\n".encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
