#!/usr/bin/env bash
# Build PETSc and Firedrake, at the versions in constraints.txt, into the folder given.
# Each finished stage leaves a stamp, so an interrupted build carries on where it stopped.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=${1:?usage: build-firedrake.sh FOLDER}
python=${AT1XI_BUILD_PYTHON:-/usr/bin/python3}
log=$root/build.log

"$here/system-packages.sh" build-essential gfortran pkg-config libopenmpi-dev openmpi-bin \
    libopenblas-dev libhdf5-openmpi-dev libmumps-dev libmumps-ptscotch-dev \
    libscalapack-openmpi-dev libptscotch-dev libmetis-dev libsuitesparse-dev libhwloc-dev \
    zlib1g-dev ninja-build flex bison python3-venv python3-dev

mkdir -p "$root/stamps"
exec 9>"$root/lock"
flock -n 9 || { echo "Waiting for another build in $root"; flock 9; }
[[ -e $root/stamps/check_install ]] && exit 0

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "$python is older than 3.11. Name a newer one in AT1XI_BUILD_PYTHON." >&2
    exit 1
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

echo "Building PETSc and Firedrake in $root."
echo "This takes 15 to 25 minutes on 2 cores, once. The log is $log"
for stage in python_tools configure_petsc compile_petsc python_bindings firedrake check_install; do
    [[ -e $root/stamps/$stage ]] && continue
    echo "  $(date +%H:%M) ${stage//_/ }"
    # Not `if ! (...)`: that would switch off `set -e` inside the stage.
    set +e
    (set -e; "$stage") >>"$log" 2>&1 9>&-
    status=$?
    set -e
    if ((status != 0)); then
        tail -n 30 "$log" >&2
        echo "The stage '${stage//_/ }' failed; see $log. Run again to carry on from it." >&2
        exit 1
    fi
    touch "$root/stamps/$stage"
done
