"""A small process that outlives an experiment just long enough to end its workers and remove their files.

A worker cannot do that itself: a hung plugin may never let another thread run. The guard reads `+PID` and `-PID`
lines, and acts when its input ends, as it does even if the experiment is killed. It imports nothing of ours.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress


def kill(pid: int) -> None:
    """End a worker, and where the system has process groups, all that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _stand_guard(scratch: str) -> None:
    workers: set[int] = set()
    for line in sys.stdin:
        (workers.add if line.startswith("+") else workers.discard)(int(line[1:]))
    for pid in workers:
        kill(pid)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _stand_guard(sys.argv[1])
