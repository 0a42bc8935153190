"""Text, names and paths as people save and type them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding had to be assumed (Windows-1252)."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, assumed = data.decode(encoding), False
    except UnicodeDecodeError:
        text, assumed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    lines = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return lines, assumed


def plain_spaces(text: str) -> str:
    """Without the no-break and invisible spaces that come with text pasted from the web."""
    visible = re.sub("[\u200b-\u200f\u2060\ufeff\u00ad]", "", text)
    return re.sub("[\u00a0\u2000-\u200a\u202f\u205f\u3000]", " ", visible)


def fold(name: str) -> str:
    """The form in which names are compared: letter case and Unicode composition are ignored."""
    return unicodedata.normalize("NFC", plain_spaces(name).strip()).casefold()


def find_file(folder: Path, file: Path) -> Path:
    """The file, also where its path was typed for Windows: with backslashes, in another case."""
    path = folder / os.path.expanduser(file)
    if os.path.exists(path):
        return path
    found = folder
    for part in Path(str(file).replace("\\", "/")).parts:
        if not os.path.exists(found / part) and os.path.isdir(found) and os.access(found, os.R_OK):
            alike = [name for name in os.listdir(found) if fold(name) == fold(part)]
            part = alike[0] if len(alike) == 1 else part
        found = found / part
    return found
