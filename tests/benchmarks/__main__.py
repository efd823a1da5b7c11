"""Run every benchmark, each in a process of its own: `python -m tests.benchmarks`."""

import os
import subprocess
import sys
from pathlib import Path

environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
skipped = {"timing", "bank_scales", "weighted_curves", "calls"}  # no benchmarks
skipped |= {"peer"}  # It needs another package.
skipped |= {"browser", "intervals", "contest", "scale_accuracy", "margins"}  # many minutes each
names = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
statuses = [
    subprocess.call([sys.executable, "-m", f"tests.benchmarks.{name}"], env=environment)
    for name in names
    if name not in skipped
]
sys.exit(any(statuses))
