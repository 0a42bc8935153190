"""Writing files so that a kill or a full disk never leaves half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import OutputError

PARTIAL = ".partial"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write {path}: {error.strerror or error}; free some space or check the "
            "folder's permissions. What was stored before is whole"
        ) from None


def write_whole(path: Path, content: bytes | str) -> None:
    """Write under another name, flush to the disk, then rename."""
    partial = path.with_name(path.name + PARTIAL)
    with writing(path):
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def append(path: Path, text: str, footer: str = "") -> None:
    """Add text at the end of a file, before its footer, at a cost that does not grow with it."""
    closing = footer.encode()
    content = text.encode() + closing
    with writing(path), path.open("r+b", buffering=0) as file:
        end = file.seek(-len(closing), os.SEEK_END)
        try:
            while content:
                content = content[file.write(content) :]
        except OSError:
            file.truncate(end + len(closing))
            os.pwrite(file.fileno(), closing, end)
            raise
