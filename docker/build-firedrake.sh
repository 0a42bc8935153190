#!/usr/bin/env bash
# Build PETSc and Firedrake on the system's Open MPI, at the versions in constraints.txt, into the
# folder given. This needs Debian or Ubuntu, and root for whichever of their packages are missing.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
root=${1:?usage: build-firedrake.sh FOLDER}
python=${AT1XI_BUILD_PYTHON:-/usr/bin/python3}

mapfile -t libraries < <(grep -v '^#' "$here/source-packages.txt")
"$here/system-packages.sh" "${libraries[@]}"

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    fail "$python is older than 3.11. Name a newer one in AT1XI_BUILD_PYTHON."
fi

export PETSC_DIR=$root/petsc PETSC_ARCH='' OMP_NUM_THREADS=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export PATH=$root/venv/bin:$PATH
unset MAKEFLAGS MAKELEVEL PYTHONPATH
install() { python -m pip install -c "$here/constraints.txt" "$@"; }

python_tools() {
    "$python" -m venv "$root/venv"
    install -U pip setuptools wheel
    # loopy needs build isolation, which the later stages turn off.
    install Cython numpy mpi4py pkgconfig pybind11 petsctools rtree firedrake-rtree loopy islpy
}

configure_petsc() {
    rm -rf "$root/source" && mkdir "$root/source" && cd "$root/source"
    python -m pip download -c "$here/constraints.txt" --no-deps --no-build-isolation \
        --no-binary :all: petsc
    tar xf petsc-*.tar.gz --strip-components=1
    PETSC_DIR=$PWD python ./configure --prefix="$root/petsc" PETSC_ARCH=arch-opt \
        --with-debugging=0 --with-shared-libraries=1 --with-fortran-bindings=0 --with-c2html=0 \
        --with-x=0 COPTFLAGS=-O2 CXXOPTFLAGS=-O2 FOPTFLAGS=-O2 \
        --with-cc=mpicc --with-cxx=mpicxx --with-fc=mpif90 --with-zlib \
        --with-hdf5-include=/usr/include/hdf5/openmpi \
        --with-hdf5-lib="-L/usr/lib/$(gcc -print-multiarch)/hdf5/openmpi -lhdf5_hl -lhdf5" \
        --with-scalapack-lib=-lscalapack-openmpi --with-mumps-include=/usr/include \
        --with-mumps-lib='-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord' \
        --with-ptscotch-include=/usr/include/scotch \
        --with-ptscotch-lib='-lptesmumps -lptscotch -lptscotcherr -lscotch' \
        --with-metis --with-suitesparse-include=/usr/include/suitesparse \
        --with-suitesparse-lib='-lspqr -lumfpack -lamd -lcholmod -lklu -lsuitesparseconfig'
}

compile_petsc() {
    cd "$root/source"
    make PETSC_DIR="$PWD" PETSC_ARCH=arch-opt MAKE_NP="$(nproc)" all
    make PETSC_DIR="$PWD" PETSC_ARCH=arch-opt install
}

# Without --no-build-isolation pip compiles petsc4py and mpi4py again for each dependant.
python_bindings() {
    CFLAGS='-O1 -g0' install --no-build-isolation petsc4py &
    local petsc4py=$! status=0
    CFLAGS='-O1 -g0' CC=mpicc HDF5_MPI=ON install --no-build-isolation --no-binary h5py h5py ||
        status=$?
    wait "$petsc4py"
    ((status == 0))
    CC=mpicc CXX=mpicxx install libsupermesh
}

firedrake() {
    CC=mpicc CXX=mpicxx CFLAGS='-O2 -g0' install --no-build-isolation 'firedrake[check,netgen,vtk]'
}

check_install() {
    python -c 'import firedrake, netgen.meshing, ngsPETSc'
    rm -rf "$root/source"
}

run_stages "$root" "Building PETSc and Firedrake. This takes 15 to 25 minutes on 2 cores, once." \
    python_tools configure_petsc compile_petsc python_bindings firedrake check_install
