#!/usr/bin/env bash
# Install what the tests open results with. Those that need what cannot be had are skipped.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
source "$here/conda.sh"
root=$(locked_folder paraview "$locks/paraview.lock")

paraview() {
    install_lock "$locks/paraview.lock" "$root"
    "$root/env/bin/pvpython" -c 'import paraview.simple'
}

if ! command -v pvpython >/dev/null && [[ ! $(conda_obstacle) ]]; then
    # Not `if (...)`: that would switch off `set -e` inside.
    set +e
    (set -e; run_stages "$root" "Installing ParaView for the tests, once." paraview)
    status=$?
    set -e
    if ((status == 0)); then
        ln -sf "$root/env/bin/pvpython" "$here/../.venv/bin/pvpython"
    else
        echo "Carrying on; the tests that need ParaView will be skipped."
    fi
fi

# conda-forge has no Chromium, and Ubuntu has it only as a snap.
packages=()
command -v git >/dev/null || packages+=(git)
if ! command -v chromium >/dev/null && grep -qsx 'ID=debian' /etc/os-release; then
    packages+=(chromium)
fi
if ((${#packages[@]})) && ! "$here/system-packages.sh" "${packages[@]}"; then
    echo "Carrying on; the tests that need them will be skipped."
fi
