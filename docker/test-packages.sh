#!/usr/bin/env bash
# Install what the tests open results with: ParaView's pvpython and a browser.
set -euo pipefail

packages=(git)
command -v pvpython >/dev/null || packages+=(paraview python3-paraview)
# Ubuntu ships Chromium only as a snap. Without it, the one browser test is skipped.
if ! command -v chromium >/dev/null && grep -qx 'ID=debian' /etc/os-release; then
    packages+=(chromium)
fi
"$(dirname "${BASH_SOURCE[0]}")/system-packages.sh" "${packages[@]}"
