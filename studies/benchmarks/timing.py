"""What the speed studies share."""

import subprocess
import sys
import time
from collections.abc import Callable


def seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The best of several runs, which is the least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def peak_megabytes(code: str) -> float:
    """The peak memory of a fresh Python process that runs `code`, on Linux."""
    report = "print(next(x.split()[1] for x in open('/proc/self/status') if 'VmHWM' in x))"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True, check=True
    )
    return int(done.stdout.split()[-1]) * 1024 / 1e6
