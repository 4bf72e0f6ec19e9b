"""Time the monitoring test of any checkout of the package, in a fresh process on one thread.

Run as a program, this is that process. It uses only names that every version has.
"""

import json
import os
import re
import resource
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Case:
    """Simulated `groups` of `lots` of one `size`, or a `published` setting, and the test's `options`."""

    groups: int = 4
    lots: int = 36
    size: int = 10
    published: str | None = None
    seed: int = 0
    options: dict = field(default_factory=dict)
    summary: bool = True

    def data(self):
        rng = np.random.default_rng(self.seed)
        if self.published:
            from onesided.simulation import published_setting

            return published_setting(self.published)(rng)
        lot = np.repeat(np.arange(self.groups * self.lots), self.size)
        group, effects = lot // self.lots, rng.normal(0, 1.2, lot[-1] + 1)
        values = rng.normal(15.5 - 0.02 * group + effects[lot], 2)
        return pd.DataFrame({"y": values, "group": group, "cluster": lot})


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


def environment(checkout):
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    return os.environ | threads | {"PYTHONPATH": str(checkout)}


class Timer(subprocess.Popen):
    """A process that has the package in the folder `checkout`, and runs the cases that it is sent."""

    def __init__(self, checkout):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        super().__init__([sys.executable, __file__], env=environment(checkout), **pipes)

    def run(self, case):
        print(json.dumps(asdict(case)), file=self.stdin, flush=True)
        return Cost(*json.loads(self.stdout.readline()))


def measure(case, checkouts, repeats=1):
    """Return the median cost in each checkout. They take turns, so that other load falls on all alike."""
    with ExitStack() as stack:
        timers = [stack.enter_context(Timer(checkout)) for checkout in checkouts]
        rounds = [[timer.run(case) for timer in timers] for _ in range(repeats)]
    return [
        Cost(float(np.median([cost.seconds for cost in costs])), costs[0].megabytes)
        for costs in zip(*rounds, strict=True)
    ]


def _peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # there, getrusage would also count the process that started this one
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _seconds(case):
    from onesided import MonitoringTest

    data = case.data()
    options = {"response": "y", "group": "group", "cluster": "cluster"} | case.options
    start = time.process_time()
    report = MonitoringTest(**options, random_state=0, progress=False).fit(data)
    str(report.summary()) if case.summary else report.pvalues.to_numpy()
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _seconds(Case(groups=2))  # loads what is imported on first use
    for line in sys.stdin:
        print(json.dumps([_seconds(Case(**json.loads(line))), _peak_megabytes()]), flush=True)
