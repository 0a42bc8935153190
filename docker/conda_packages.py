"""Lock conda-forge's packages, or install those of a lock, without conda.

This runs before there is an environment, on whichever Python is at hand, from 3.8 on.
"""

from __future__ import annotations

import argparse
import asyncio
import os
import sys
from pathlib import Path

import rattler

CHANNEL = os.environ.get("AT1XI_CONDA_CHANNEL", "conda-forge")
PLATFORMS = ["linux-64", "noarch"]
# The oldest machine that a lock must serve, whichever one makes it: RHEL 8, on any x86-64.
OLDEST_MACHINE = [
    ("__unix", "0", "0"),
    ("__linux", "4.18", "0"),
    ("__glibc", "2.28", "0"),
    ("__archspec", "1", "x86_64"),
]


def entries(path: Path) -> list[str]:
    return [line for line in path.read_text().splitlines() if line and not line.startswith("#")]


def lock_entry(record: rattler.RepoDataRecord) -> str:
    return f"{record.name.normalized} {record.version} {record.build} {record.sha256.hex()}"


async def lock(wanted: Path) -> None:
    machine = [
        rattler.GenericVirtualPackage(rattler.PackageName(name), rattler.Version(version), build)
        for name, version, build in OLDEST_MACHINE
    ]
    records = await rattler.solve(
        [CHANNEL], entries(wanted), platforms=PLATFORMS, virtual_packages=machine
    )
    heading = f"# Written by `make lock` from {wanted.name}: name, version, build and SHA-256."
    lines = [heading, *sorted(map(lock_entry, records))]
    wanted.with_suffix(".lock").write_text("\n".join(lines) + "\n")


async def install(locked: Path, prefix: Path, downloads: Path) -> None:
    wanted = entries(locked)
    gateway = rattler.Gateway(cache_dir=downloads / "index")
    names = [entry.split()[0] for entry in wanted]
    by_platform = await gateway.query([CHANNEL], PLATFORMS, names, recursive=False)
    offered = {
        lock_entry(record): record for records in by_platform for record in records if record.sha256
    }
    if missing := [entry for entry in wanted if entry not in offered]:
        sys.exit(f"{CHANNEL} does not have these packages of {locked}:\n" + "\n".join(missing))
    records = [offered[entry] for entry in wanted]
    print(f"{len(records)} packages, {sum(r.size for r in records) / 1e6:.0f} MB", flush=True)
    await rattler.install(records, prefix, cache_dir=downloads / "packages", show_progress=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("lock").add_argument("wanted", type=Path)
    installing = commands.add_parser("install")
    for name in ("locked", "prefix", "downloads"):
        installing.add_argument(name, type=Path)
    options = parser.parse_args()
    if options.command == "lock":
        asyncio.run(lock(options.wanted))
    else:
        asyncio.run(install(options.locked, options.prefix, options.downloads))


if __name__ == "__main__":
    main()
