"""The process of one job. It reads the job from standard input, and stops when that is closed."""

import os
import pickle
import signal
import sys
import threading
import warnings

from ...errors import Interrupted
from ...support.parallel import world


def _stop_with_the_parent() -> None:
    """However the parent ends, the system closes its end of the pipe."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> int:
    job = pickle.load(sys.stdin.buffer)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        threading.Thread(target=_stop_with_the_parent, daemon=True).start()
        job.carry_out(world())
    except (Interrupted, KeyboardInterrupt):
        return 128 + signal.SIGTERM
    return 0


if __name__ == "__main__":
    sys.exit(main())
