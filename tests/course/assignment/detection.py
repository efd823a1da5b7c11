"""How often each check of the final case finds its fault, and how often it raises a false alarm.

`python -m tests.course.assignment.detection` prints the figures in docs/assignments.md.
"""

import numpy as np
import pandas

from ldp_teach.course.assignment.case.bank import simulate
from ldp_teach.course.assignment.case.checks import FAULTS, choose_faults, run_checks


def study(banks):
    """What was planted and what was found, by bank and fault. No bank is drawn again."""
    planted, found = [], []
    for seed in range(banks):
        rng = np.random.default_rng(seed)
        faults = choose_faults(rng)
        alarms = run_checks(simulate(faults, rng))[1]
        planted.append({name: name in faults for name in FAULTS})
        found.append({name: name in alarms for name in FAULTS})
    return pandas.DataFrame(planted), pandas.DataFrame(found)


if __name__ == "__main__":
    planted, found = study(500)
    cells = {"with": planted, "found": planted & found, "without": ~planted}
    cells["false alarms"] = found & ~planted
    print(pandas.DataFrame({name: table.sum() for name, table in cells.items()}))
    print("banks on which every check is right:", (planted == found).all(axis=1).sum())
    print("banks by number of faults:", planted.sum(axis=1).value_counts().sort_index().to_dict())
