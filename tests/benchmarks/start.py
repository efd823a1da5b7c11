"""How long the command takes to start, against importing pandas and SciPy."""

import resource
import subprocess
import sys

from tests.benchmarks.timing import report


def seconds(*words):
    """The least processor time of three runs of Python with these arguments."""
    times = []
    for _ in range(3):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *words], stdout=subprocess.DEVNULL, check=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


imports = seconds("-c", "import pandas, scipy.stats")
met = []
for option in ("--help", "--version"):
    ratio = seconds("-m", "ldp_teach", option) / imports
    what = f"ldp-teach {option}, over importing pandas and SciPy"
    met.append(report(what, f"{ratio:.3f} of {imports:.2f} s", "under 0.25", ratio < 0.25))
sys.exit(not all(met))
