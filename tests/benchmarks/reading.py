"""The reader's time and memory on a large file, beside pandas.read_csv.

python tests/benchmarks/reading.py [--rows N] [--form NAME ...] [--beside CHECKOUT] [--growth]

The file holds simulated pieces in 20 columns, of which three are wanted. Each reading runs in a fresh process
on one thread. Times are processor seconds without the imports, and memory is the peak of the whole process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parents[2]
FORMS = ("plain", "quoted", "untidy", "long numbers")

_READERS = {
    "pandas": ("from pandas import read_csv as read", "usecols=['mor', 'year', 'lot']"),
    "onesided": (
        "from onesided.data.files import read_table as read",
        "numbers='mor', labels='year', ids='lot'",
    ),
}
# On Linux, getrusage would also count the memory of the process that started this one.
_PROGRAM = """
import json, pathlib, re, resource, sys, time, warnings
{imports}
warnings.simplefilter("ignore")
start = time.process_time()
rows = len(read(sys.argv[1], {options}))
seconds = time.process_time() - start
status = pathlib.Path("/proc/self/status")
if status.exists():
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak / 1e6, rows]))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    rows: int


def write_file(path, rows, form="plain"):
    """Write ten years of lots of ten. An untidy file has Windows line ends, missing values and summaries."""
    rng, block = np.random.default_rng(0), min(rows, 10_000)
    others = pd.DataFrame(rng.normal(100, 15, (block, 17)).round(3)).astype(str)
    if form == "untidy":
        others = others.mask(rng.random(others.shape) < 0.02, "NA")
    rest = [",".join(row) for row in others.to_numpy().tolist()]
    mor = rng.normal(45, 7, rows) if form == "long numbers" else rng.normal(45, 7, rows).round(3)
    quote = '"' if form == "quoted" else ""
    with open(path, "w", newline="\r\n" if form == "untidy" else "\n") as file:
        file.write(",".join(["year", "lot", "mor", *(f"x{k}" for k in range(17))]) + "\n")
        for row, value in enumerate(mor.tolist()):
            file.write(f"{2010 + 10 * row // rows},{quote}L{row // 10}{quote},{value},{rest[row % block]}\n")
        if form == "untidy":
            file.write(f"Mean,,{mor.mean():.4f}{',' * 17}\nSD,,{mor.std(ddof=1):.4f}{',' * 17}\n")


def measure(path, reader="onesided", checkout=HERE, repeats=1):
    """Return the least cost of reading the file, with the package in the folder `checkout`."""
    imports, options = _READERS[reader]
    command = [sys.executable, "-c", _PROGRAM.format(imports=imports, options=options), str(path)]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    runs = [
        subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=True)
        for _ in range(repeats)
    ]
    return min((Cost(*json.loads(run.stdout)) for run in runs), key=lambda cost: cost.seconds)


def reading(rows=1_000_000, form="plain", beside=None, repeats=1):
    """Print and return the cost of pandas, of this package, and of the checkout `beside` if one is given."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pieces.csv")
        write_file(path, rows, form)
        print(f"{rows:,} rows, {form}, {path.stat().st_size / 1e6:.0f} MB")
        costs = {
            "pandas": measure(path, "pandas", repeats=repeats),
            "onesided": measure(path, repeats=repeats),
        }
        if beside is not None:
            costs["beside"] = measure(path, checkout=Path(beside).resolve())
    assert costs["onesided"].rows == rows
    for name, cost in costs.items():
        ratio = cost.seconds / costs["pandas"].seconds
        print(
            f"  {name:9}{cost.seconds:6.2f} s, {ratio:4.1f} times pandas, {cost.megabytes:5.0f} MB",
            flush=True,
        )
    return costs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--form", nargs="+", choices=FORMS, default=["plain"])
    parser.add_argument("--beside", metavar="CHECKOUT", help="the folder of another version to measure too")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--growth", action="store_true", help="also read a tenth of the rows")
    args = parser.parse_args()
    for form in args.form:
        large = reading(args.rows, form, args.beside, args.repeats)["onesided"]
        if args.growth:
            small = reading(args.rows // 10, form, repeats=args.repeats)["onesided"]
            print(f"Ten times the rows take {large.seconds / small.seconds:.1f} times as long.")
