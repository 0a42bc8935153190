#!/usr/bin/env bash
# Build the image at1xi, and run the demo in it into runs/. usage: image.sh [BASE IMAGE]
set -euo pipefail

cd "$(dirname "${BASH_SOURCE[0]}")/.."
base=${1:-}
# Under sudo too, the results belong to the one who asked for them.
user=${SUDO_UID:-$(id -u)}:${SUDO_GID:-$(id -g)}
volume=$PWD/runs:/data/runs

with_docker() {
    docker build --tag at1xi --file docker/Dockerfile ${base:+--build-arg "BASE=$base"} .
    docker run --rm --user "$user" --volume "$volume" at1xi
}

with_buildah() {
    # Without docker://, buildah does not know where Docker's images are.
    base=${base:-docker://$(sed -n 's/^ARG BASE=//p' docker/Dockerfile)}
    buildah build --tag at1xi --file docker/Dockerfile --ignorefile docker/Dockerfile.dockerignore \
        --build-arg "BASE=$base" .
    container=$(buildah from --pull-never at1xi)
    trap 'buildah rm "$container" >/dev/null' EXIT
    # Where buildah runs without root, the container's root is the user, and has no other rights.
    ((EUID == 0)) || user=0:0
    buildah run --user "$user" --volume "$volume" "$container" at1xi run tearing
}

if docker info >/dev/null 2>&1; then
    engine=with_docker
elif command -v buildah >/dev/null; then
    engine=with_buildah
else
    echo "No Docker engine answers, and there is no buildah. Start the one or install the other." >&2
    exit 1
fi
if [[ ! -d runs ]]; then
    mkdir runs
    chown "$user" runs
fi
"$engine"
