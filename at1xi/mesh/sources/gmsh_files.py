"""Gmsh meshes (.msh), geometries (.geo) and CAD files, read by Gmsh itself.

Gmsh runs in a process of its own: it can crash on a damaged file, it keeps global state, and it
bundles an OpenCASCADE that differs from Netgen's.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ...errors import InputError
from ...support.textfile import decode
from ..base import BaseMesh, refuse_too_many
from . import gmsh_script, gmsh_worker
from .step_units import length_units


def read(path: Path, size: float | None) -> BaseMesh:
    notes: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        source, answer = Path(scratch, "input" + path.suffix.lower()), Path(scratch, "answer")
        if source.suffix == ".geo":
            script = gmsh_script.prepared(path, Path(scratch), _size_limit(size))
            source.write_text(script, encoding="utf-8")
        elif source.suffix != ".msh":
            solid, source = shutil.copyfile(path, source), source.with_name(gmsh_worker.CAD_SCRIPT)
            scale, notes = _own_unit(path)
            # A circle gets enough edges to be followed.
            source.write_text(
                f'SetFactory("OpenCASCADE"); Merge "{solid}";\n'
                f"Mesh.MeshSizeFromCurvature = 12; Mesh.ScalingFactor = {scale!r};\n"
            )
        else:
            source.write_bytes(_clean_mesh(path.read_bytes()))
        worker = subprocess.run(
            [sys.executable, "-m", gmsh_worker.__name__, source, answer, repr(size or 0.0)],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            check=False,
        )
        if not answer.exists():
            raise InputError("Gmsh crashed on it, so it is probably damaged; save it again")
        result = pickle.loads(answer.read_bytes())
    if worker.returncode or isinstance(result, str):
        raise InputError(str(result).replace(str(source), path.name))
    result.conversions += notes
    mesh: BaseMesh = result.mesh()
    return mesh


def _own_unit(path: Path) -> tuple[float, list[str]]:
    """The factor that takes a CAD file back from millimetres to its own unit, and what to say."""
    units = length_units(path.read_bytes())
    if len(units) > 1:
        return 1.0, [f"its parts' units, {' and '.join(units.values())}, turned into millimetres"]
    for size, name in units.items():
        if size != 1:
            return 1 / size, [f"its lengths kept in the file's own unit, the {name}"]
    return 1.0, []


def _size_limit(size: float | None) -> str:
    """`gmsh_worker.limit_size` as commands, for a script that meshes by itself."""
    limit = f"{size!r} / (Mesh.ScalingFactor * Mesh.MeshSizeFactor)"
    options = ("Mesh.MeshSizeMax", "Mesh.MeshSizeMin") if size else ()
    return "".join(f"{option} = Min({option}, {limit}); " for option in options)


def _clean_mesh(data: bytes) -> bytes:
    """The file as Gmsh wants it: UTF-8 names and no byte-order mark."""
    if re.match(rb"\s*\$MeshFormat\s+\S+\s+1\s", data):
        names = re.compile(rb"\$PhysicalNames.*?\$EndPhysicalNames", re.DOTALL)
        data = names.sub(lambda block: decode(block[0])[0].encode(), data, count=1)
    else:
        data = decode(data)[0].lstrip().encode()
        data = re.sub(rb"\A\$Comments\b.*?\$EndComments\s*", b"", data, flags=re.DOTALL)
        header = re.search(rb"\$Elements\n *(?:\d+ +)?(\d{1,30})\b", data)
        refuse_too_many(int(header[1]) if header else 0)
    # Gmsh would run anything else as a script.
    if not data.startswith(b"$MeshFormat"):
        raise InputError("it does not start with $MeshFormat; save it from Gmsh as 2.2 or 4.1")
    if b"$EndElements" not in data:
        raise InputError("it is cut off or empty ($EndElements is missing); save or copy it again")
    return data
