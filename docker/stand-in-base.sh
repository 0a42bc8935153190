#!/usr/bin/env bash
# Make the image firedrake-stand-in, to try the Dockerfile where the official one cannot be pulled.
# Like that, it has Open MPI, and Firedrake as a package of the system's Python, without Netgen.
# It is made from this machine's Debian release and source build, and needs root.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$here/stages.sh"
((EUID == 0)) || fail "Making the stand-in needs root."
build=$cache/firedrake-$(sed -n 's/^firedrake==//p' "$here/constraints.txt")
"$here/system-packages.sh" buildah debootstrap
"$here/build-firedrake.sh" "$build"

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
debootstrap --variant=minbase "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" >/dev/null

# The compiled parts look for each other where they were built.
packages=$("$build/venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
system_packages=$(/usr/bin/python3 -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
mkdir -p "$root$system_packages" "$root$(dirname "$packages")"
cp -a "$build/petsc" "$root$build"
tar -C "$packages" -c --anchored --exclude={./netgen*,./pyngcore*,./ngs*,./pip,./pip-*} . |
    tar -C "$root$system_packages" -x
ln -s "$system_packages" "$root$packages"
# pip must trust what it trusts here.
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"

container=$(buildah from scratch)
buildah add --quiet "$container" "$root" /
buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin \
    --env PIP_CERT=/etc/host-certificates.crt "$container"
mapfile -t libraries < <(grep -v '^#' "$here/source-packages.txt")
buildah run "$container" apt-get -qq update
buildah run --env DEBIAN_FRONTEND=noninteractive "$container" \
    apt-get -qq install --no-install-recommends python3-pip "${libraries[@]}" >/dev/null
buildah commit --quiet --rm "$container" firedrake-stand-in
