"""Following the tutorial's commands."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

from .harness import ENVIRONMENT, python

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def follow(folder: Path) -> None:
    """In a folder that gets a copy of the demos. The first block, which installs, is left out."""
    shutil.copytree(ROOT / "demos", folder / "demos", dirs_exist_ok=True)
    for line in "".join(blocks("sh")[1:]).splitlines():
        program, *words = shlex.split(line)
        start = [*python(), "-m", program] if program == "at1xi" else [program]
        subprocess.run([*start, *words], cwd=folder, env=ENVIRONMENT, check=True)
