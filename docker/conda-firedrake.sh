#!/usr/bin/env bash
# Install Firedrake on conda-forge's PETSc, without root, and print the path of its Python.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
source "$here/conda.sh"
root=$(locked_folder firedrake-conda "$locks/firedrake.lock" "$locks/pypi.lock")
env=$root/env
compiled='h5py|libsupermesh|firedrake'

# A cluster's modules set these, and must not lead the compilers to other libraries.
unset CC CXX FC CFLAGS CXXFLAGS FFLAGS CPPFLAGS LDFLAGS CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH \
    LIBRARY_PATH CMAKE_PREFIX_PATH PKG_CONFIG_PATH OMPI_CC OMPI_CXX OMPI_FC OPAL_PREFIX \
    PETSC_DIR PETSC_ARCH HDF5_DIR PYTHONPATH MAKEFLAGS MAKELEVEL
export PYTHONNOUSERSITE=1 PIP_USER=0 PIP_REQUIRE_VIRTUALENV=0 OMP_NUM_THREADS=1

# The lock lists every package, and one that an interruption left half there is written again.
# pip's cache could hold a wheel that was compiled against another MPI.
install() {
    "$env/bin/python" -m pip install --no-deps --ignore-installed --no-cache-dir \
        --constraint "$locks/pypi.lock" "$@"
}

# Kernels are compiled at run time, with no environment active, so the compilers need full paths.
# Firedrake optimises only for a compiler that calls itself gcc.
name_the_compilers() {
    sed -i -E "s#^(CC|CXX|FC) = mpi#\\1 = $env/bin/mpi#" "$env/lib/petsc/conf/petscvariables"
    local pair
    for pair in mpicc:gcc mpic++:g++ mpifort:gfortran; do
        sed -i "s#^compiler=.*#compiler=$env/bin/${pair#*:}#" \
            "$env/share/openmpi/${pair%:*}-wrapper-data.txt"
    done
}

tune_open_mpi() {
    cat >>"$env/etc/openmpi-mca-params.conf" <<'SETTINGS'
# Probing this transport adds a second to every start. The OFI MTL and UCX reach the same networks.
btl = ^ofi
# This way of pairing interfaces may report two ranks of one host as unreachable.
reachable = ^netlink
SETTINGS
}

conda_forge_packages() {
    install_lock "$locks/firedrake.lock" "$root"
    name_the_compilers
    tune_open_mpi
}

python_packages() {
    install --requirement <(grep -vE "^($compiled)==" "$locks/pypi.lock")
}

# Without --no-build-isolation pip would compile a PETSc and an mpi4py of its own.
build() {
    install --no-build-isolation --no-binary "$1" "$1"
}

compile() {
    export PATH=$env/bin:$PATH CC=mpicc CXX=mpicxx FC=mpifort
    case $1 in
        # conda-forge's h5py is linked against another HDF5 than its PETSc.
        h5py) CFLAGS='-O1 -g0' HDF5_MPI=ON HDF5_DIR=$env build h5py ;;
        firedrake) build libsupermesh && CFLAGS='-O2 -g0' CXXFLAGS='-O2 -g0' build firedrake ;;
    esac
}

# Side by side, and by xargs: jobs in the background would ignore Ctrl-C.
compile_firedrake() {
    export -f compile build install
    export env locks
    printf '%s\n' firedrake h5py | xargs --max-procs 2 -n 1 bash -c 'compile "$0"'
}

check_install() {
    "$env/bin/python" -c 'import gmsh'
    FIREDRAKE_CACHE_DIR=$root/check "$env/bin/python" - <<'PYTHON'
import firedrake as fd
import h5py
import ngsPETSc

assert h5py.get_config().mpi
assert abs(fd.assemble(1 * fd.dx(fd.UnitSquareMesh(2, 2))) - 1) < 1e-12
PYTHON
    rm -rf "$root/check"
}

obstacle=$(conda_obstacle)
[[ ! $obstacle ]] || fail "$obstacle" "docs/install.md has the other ways to get Firedrake."
run_stages "$root" "Installing Firedrake. This takes 3 to 6 minutes and 3 GB, once." \
    conda_forge_packages python_packages compile_firedrake check_install >&2
echo "$env/bin/python"
