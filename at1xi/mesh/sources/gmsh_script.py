"""Making a .geo script safe to run, as one text, away from the user's folder."""

import re
import shutil
from pathlib import Path

from ...errors import InputError
from ...support.textfile import decode, find_file

_STRING = r"\"[^\"]*\"|'[^']*'"
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?\*/", re.DOTALL)
# Parse runs a string as a script, and so could hide any of the others.
_RUNS = re.compile(
    r"(?<![A-Za-z_])((NonBlocking)?SystemCall|System|OnelabRun|ExternalProcess|Parse)\b"
    r"|\bSolver\s*\."
)
_UP_TO_SEMICOLON = rf"(?:{_STRING}|[^;\"'])*;"
_COMMANDS = re.compile(
    rf"{_STRING}|(?<![\w.])(?:"
    rf"(?P<reads>Include|Merge|MergeWithBoundingBox|ShapeFromFile)\b\s*"
    rf"(?P<name>\(\s*(?:{_STRING})\s*\)|{_STRING})?"
    rf"|(?P<writes>(?:Save|Print|CreateDir|RenameFile|DeleteFile)\b(?!\s*[.=]){_UP_TO_SEMICOLON})"
    rf"|(?P<prints>Printf\b{_UP_TO_SEMICOLON})"
    r"|(?P<exits>Exit\b[^;]*;)"
    r"|(?P<meshes>Mesh\s+[123]\s*;))"
)
# Gmsh runs a file of any other kind as a script.
_DATA = (".step", ".stp", ".brep", ".igs", ".iges", ".xao", ".stl", ".vtk", ".unv", ".med")
_DEEPEST = 20


def prepared(path: Path, scratch: Path, before_meshing: str) -> str:
    """The script with its included ones, without what writes files or ends Gmsh.

    The data files that it names are copied to `scratch`.
    """

    def expand(file: Path, depth: int) -> str:
        if depth > _DEEPEST:
            raise InputError("its Include lines go round in a circle; remove one")
        text = decode(file.read_bytes())[0]
        code = _STRING_OR_COMMENT.sub(_without_comment, text)
        # Gmsh may end a string elsewhere than we do if it holds a quote.
        bare = text if re.search(r"\\[\"']", code) else re.sub(_STRING, "", code)
        if _RUNS.search(bare):
            where = f"{file.name}, which it includes," if depth else "it"
            raise InputError(
                f"{where} runs shell commands; mesh it with Gmsh yourself and give the .msh"
            )

        def replace(found: re.Match[str]) -> str:
            if found["reads"]:
                return read(found, file.parent, depth)
            redirected = found["prints"] and re.search(r"\)\s*>", re.sub(_STRING, "", found[0]))
            if found["writes"] or redirected:
                return ""
            if found["exits"]:
                return "Abort;"
            return before_meshing + found[0] if found["meshes"] else found[0]

        return _COMMANDS.sub(replace, code) + "\n"

    def read(found: re.Match[str], folder: Path, depth: int) -> str:
        if not found["name"]:
            raise InputError(
                f"its {found['reads']} computes the file's name, so that file cannot be checked "
                "for shell commands; write the name in quotes"
            )
        file = find_file(folder, Path(found["name"].strip("() \t\n")[1:-1]))
        with file.open("rb") as opened:
            is_mesh = opened.read(11) in (b"$MeshFormat", b"$PostFormat")
        if found["reads"] == "Include" or not (is_mesh or file.suffix.lower() in _DATA):
            if file.suffix.lower() in (".py", ".sh", ".exe", ".pro"):
                raise InputError(f"it runs shell commands, by merging {file.name}")
            # The command's own semicolon needs a statement to end.
            return expand(file, depth + 1) + "at1xi_included = 1"
        suffix = ".msh" if is_mesh else file.suffix.lower()
        copy = shutil.copyfile(file, scratch / f"data{len(list(scratch.iterdir()))}{suffix}")
        is_function = found["reads"] == "ShapeFromFile"
        return f'ShapeFromFile("{copy}")' if is_function else f'{found["reads"]} "{copy}"'

    return expand(path, 0)


def _without_comment(found: re.Match[str]) -> str:
    return found[0] if found[0][0] in "\"'" else " " + "\n" * found[0].count("\n")
