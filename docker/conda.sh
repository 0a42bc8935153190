# Sourced after stages.sh, for packages from conda-forge with nothing but a Python that has pip.

locks=$(cd "$(dirname "${BASH_SOURCE[0]}")/locks" && pwd)

# locked_folder NAME FILE...: a changed lock gets a new folder, as a clone may still use the old.
locked_folder() {
    echo "$cache/$1-$(cat "${@:2}" | cksum | cut -d ' ' -f 1)"
}

# Prints why conda-forge's packages cannot be used here, if they cannot.
conda_obstacle() {
    local machine libc
    machine=$(uname -sm)
    libc=$(getconf GNU_LIBC_VERSION 2>/dev/null || true)
    if [[ $machine != 'Linux x86_64' ]]; then
        echo "The locked packages are for Linux x86_64, and this is $machine."
    elif [[ ! $libc ]] || ! printf '%s\n' 'glibc 2.28' "$libc" | sort --check=quiet -V; then
        echo "The locked packages need glibc 2.28 or later, and this has ${libc:-no glibc}."
    elif [[ $cache == *[^[:alnum:]/._+@-]* ]]; then
        echo "Compilers cannot work in '$cache'. Name a folder with a plain name in AT1XI_CACHE."
    elif ! find_python >/dev/null; then
        echo "There is no Python 3.8 or later with pip or venv. Name one in AT1XI_BUILD_PYTHON."
    fi
}

find_python() {
    local python candidates=(python3 python3.{14..8} python)
    [[ ${AT1XI_BUILD_PYTHON:-} ]] && candidates=("$AT1XI_BUILD_PYTHON")
    for python in "${candidates[@]}"; do
        "$python" - 2>/dev/null <<'PYTHON' && return
import sys
from importlib.util import find_spec

if sys.version_info < (3, 8) or not (find_spec("pip") or find_spec("ensurepip")):
    sys.exit(1)
print(sys.executable)
PYTHON
    done
    return 1
}

# fetch_installer FOLDER [PACKAGE...]: py-rattler, in the last release that runs on Python 3.8.
fetch_installer() {
    local folder=$1/installer python pip_python
    python=$(find_python)
    pip_python=$python
    rm -rf "$folder"
    if ! "$python" -m pip --version; then
        "$python" -m venv "$folder/pip"
        pip_python=$folder/pip/bin/python
    fi
    PIP_USER=0 PIP_REQUIRE_VIRTUALENV=0 "$pip_python" -m pip install --only-binary :all: \
        --target "$folder/packages" py-rattler==0.25.0 "${@:2}"
}

# conda_packages FOLDER ARGUMENT...
conda_packages() {
    PYTHONPATH=$1/installer/packages "$(find_python)" "$locks/../conda_packages.py" "${@:2}"
}

# install_lock LOCK FOLDER: into FOLDER/env. What an interrupted try has downloaded is kept.
install_lock() {
    fetch_installer "$2"
    rm -rf "$2/env"
    conda_packages "$2" install "$1" "$2/env" "$2/downloads"
    rm -rf "$2/installer" "$2/downloads"
}
