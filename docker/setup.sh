#!/usr/bin/env bash
# Make .venv in the checkout: at1xi and its tools, on top of a Firedrake that lives elsewhere.
# That is the active Python's Firedrake if it is the tested release, else one built in the cache.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
cd "$here/.."
version=$(sed -n 's/^firedrake==//p' "$here/constraints.txt")
build=${AT1XI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/at1xi}/firedrake-$version

has_firedrake() {
    "$1" - "$version" 2>/dev/null <<'PYTHON'
import sys
from importlib.metadata import version

found, wanted = ([int(n) for n in v.split(".")[:2]] for v in (version("firedrake"), sys.argv[1]))
sys.exit(found != wanted or sys.version_info < (3, 11))
PYTHON
}

stamp=$(cat setup.cfg "$here/constraints.txt" <(pwd) | cksum)
if [[ $(cat .venv/stamp 2>/dev/null) == "$stamp" ]] && has_firedrake .venv/bin/python; then
    exit 0
fi

rm -rf .venv
hash -r
if has_firedrake python3; then
    python=$(command -v python3)
    echo "Using the Firedrake of $python"
else
    "$here/build-firedrake.sh" "$build"
    python=$build/venv/bin/python
fi

# Gmsh's wheel links against these even when it draws nothing. Only mesh files need it.
"$here/system-packages.sh" libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1 ||
    echo "Carrying on without them; Gmsh files will be refused until they are there."

"$python" -m venv --without-pip .venv
packages=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
"$python" - >"$packages/firedrake-environment.pth" <<'PYTHON'
import sys

for folder in sys.path:
    if folder.endswith(("site-packages", "dist-packages")):
        print(f"import site; site.addsitedir({folder!r})")
PYTHON
.venv/bin/python -m pip --version >/dev/null 2>&1 || .venv/bin/python -m ensurepip >/dev/null
echo "Installing at1xi into .venv"
.venv/bin/python -m pip install --quiet --editable '.[test]'
echo "$stamp" >.venv/stamp
