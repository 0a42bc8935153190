"""Run the batch job on a real Slurm, and ranks on separate hosts."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from ..scoring import Findings, chosen_parts
from .batch import batch_job
from .hosts import separate_hosts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    _, chosen = chosen_parts(parser, {"slurm": batch_job, "hosts": separate_hosts})
    # This Slurm asks nobody who they are, so nobody else must be able to reach it.
    addresses = subprocess.run(["ip", "-oneline", "address"], capture_output=True).stdout
    if os.geteuid() or addresses:
        parser.error("this needs root and an empty network of its own: run `sudo make cluster`")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # Slurm resolves no name on a machine whose only address is 127.0.0.1.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)

    findings = Findings(Path("runs/cluster").absolute())
    for part in chosen:
        part(findings)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
