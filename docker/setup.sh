#!/usr/bin/env bash
# Make .venv in the checkout: at1xi and its tools, on top of a Firedrake that lives elsewhere.
# usage: setup.sh [conda | source]. Without either, a Firedrake that is there already comes first.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
cd "$here/.."
version=$(sed -n 's/^firedrake==//p' "$here/constraints.txt")
source_build=$cache/firedrake-$version
asked=${1:-}
[[ $asked =~ ^(|conda|source)$ ]] || fail "FROM is '$asked', but must be conda or source."

has_firedrake() {
    "$1" - "$version" 2>/dev/null <<'PYTHON'
import sys
from importlib.metadata import version

found, wanted = ([int(n) for n in v.split(".")[:2]] for v in (version("firedrake"), sys.argv[1]))
sys.exit(found != wanted or sys.version_info < (3, 11))
PYTHON
}

# A route that was chosen once stays, so that an update never changes the user's MPI.
earlier=$(cat .venv/route 2>/dev/null || true)
route=${asked:-$earlier}
stamp=$(cat setup.cfg "$here/constraints.txt" "$here"/locks/{firedrake,pypi}.lock <(pwd) | cksum)
if [[ $route == "$earlier" && $(cat .venv/stamp 2>/dev/null) == "$stamp" ]] &&
    has_firedrake .venv/bin/python; then
    exit 0
fi

# Where .venv is active, python3 would be the one that is about to be replaced.
PATH=$(tr : '\n' <<<"$PATH" | grep -vxF -e "$PWD/.venv/bin" -e "$(pwd -P)/.venv/bin" | paste -sd :)
if [[ ! $route ]] && has_firedrake python3; then
    python=$(command -v python3)
    echo "Using the Firedrake of $python"
elif [[ $route == source || (! $route && -e $source_build/stamps/check_install) ]]; then
    route=source
    "$here/build-firedrake.sh" "$source_build"
    python=$source_build/venv/bin/python
else
    route=conda
    python=$(AT1XI_CACHE=$cache "$here/conda-firedrake.sh")
fi

# Gives .venv the packages of the other environment, and leaves that as it is.
link_packages() {
    local packages
    packages=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    "$python" - >"$packages/firedrake-environment.pth" <<'PYTHON'
import sys

for folder in sys.path:
    if folder.endswith(("site-packages", "dist-packages")):
        print(f"import site; site.addsitedir({folder!r})")
PYTHON
}

# Another MPI's launcher would start copies that know nothing of each other.
link_mpiexec() {
    local launcher
    launcher=$(dirname "$python")/mpiexec
    [[ -x $launcher ]] || launcher=$(command -v mpiexec) || return 0
    ln -s "$launcher" .venv/bin/mpiexec
}

at1xi_and_its_tools() {
    if [[ $route == conda ]]; then
        unset PYTHONPATH
        export PYTHONNOUSERSITE=1
    fi
    "$python" -m venv --without-pip .venv
    link_packages
    link_mpiexec
    .venv/bin/python -m pip --version || .venv/bin/python -m ensurepip
    PIP_USER=0 .venv/bin/python -m pip install --editable '.[test]'
}

rm -rf .venv
mkdir .venv
echo "$route" >.venv/route
run_stage .venv/setup.log at1xi_and_its_tools "Installing at1xi into .venv"

# Gmsh's wheel links against these even when it draws nothing. Only its files need them.
.venv/bin/python -c 'import gmsh' 2>/dev/null ||
    "$here/system-packages.sh" libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1 ||
    echo "Carrying on without them; Gmsh files are refused until then, or \`make setup FROM=conda\`."
echo "$stamp" >.venv/stamp
