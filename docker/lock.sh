#!/usr/bin/env bash
# Write the locks afresh from the .in files beside them, constraints.txt and setup.cfg.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
source "$here/conda.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fetch_installer "$scratch" uv >/dev/null
conda_packages "$scratch" lock "$locks/firedrake.in"
conda_packages "$scratch" lock "$locks/paraview.in"
# This ParaView expects the system to have libGL. conda-forge's asks for a newer libX11 than
# ParaView's Qt allows, so it cannot be solved for, but it loads with the older one.
grep -E '^libglx? ' "$locks/firedrake.lock" >>"$locks/paraview.lock"

# Of PyPI's packages, conda-forge provides these. PETSc's bindings need no PyPI PETSc then.
provided=(mpi4py numpy packaging petsc petsc4py scipy setuptools wheel)
sed -n '/^install_requires/,/^$/s/^  *//p' "$here/../setup.cfg" >"$scratch/at1xi.in"
printf '%s\n' petsc petsc4py >"$scratch/uncompiled"
{
    echo '# Written by `make lock` from pypi.in and setup.cfg.'
    "$scratch/installer/packages/bin/uv" pip compile --quiet --no-header --no-annotate \
        --python-version 3.12 --python-platform x86_64-manylinux_2_28 \
        --constraints "$here/constraints.txt" --excludes "$scratch/uncompiled" \
        "${provided[@]/#/--no-emit-package=}" "$locks/pypi.in" "$scratch/at1xi.in"
} >"$scratch/pypi.lock"
mv "$scratch/pypi.lock" "$locks/pypi.lock"
