"""This module simulates a bank, and plants faults in it. `checks` says what each fault is."""

from collections.abc import Collection

import numpy as np
import pandas
from scipy import linalg

from ldp_teach import conditional_pd
from ldp_teach.course import reviews
from ldp_teach.models.migration import with_balanced_diagonal

#: The master scale of chapter 22, with the grades numbered from the best.
SCALE = {1: 0.0003, 2: 0.0006, 3: 0.002, 4: 0.008, 5: 0.035}
_SECTORS = np.array(["energy", "industry", "services", "transport"])
_CYCLE = np.array([-1.5, -0.7, 0.7, 1.5])  # the systematic factor in two bad and two good years


def simulate(faults: Collection[str], rng: np.random.Generator) -> pandas.DataFrame:
    """Return a row for each obligor and year, 2016-2025. New obligors replace those that leave."""
    opening = np.repeat(list(SCALE), 3 * np.array(reviews.OBLIGORS))
    n, pds = len(opening), np.array(list(SCALE.values())) * (3.5 if "low_pds" in faults else 1)
    rates = np.array(reviews.RATES)[:, :-1]  # between grades; the defaults are drawn below
    moves = linalg.expm(with_balanced_diagonal(rates))

    def some(share: float | np.ndarray) -> np.ndarray:
        return rng.random(n) < share

    # Each half of the record is a whole economic cycle, and 2025 is an average year.
    factor = [*rng.permutation([*_CYCLE, 0]), *rng.permutation(_CYCLE), 0, 0]
    # A sound bank also has some old ratings, some overrides and a small change of sectors.
    mix, later_mix = rng.dirichlet([15] * 4, size=2)
    overdue, overridden = rng.uniform(0.01, 0.03), rng.uniform(0.04, 0.08)
    if "unrepresentative" in faults:
        later_mix = 0.1 * later_mix + 0.9 * (mix == mix.min())
    rated, held = some(0.4), some(0.6)
    obligor = true = model = grade = months = sector = opinion = np.zeros(n, int)
    new, years = np.ones(n, bool), []

    for year, y in enumerate(factor, 2016):
        active = faults if year >= 2021 else ()  # most faults begin after the first validation
        obligor = np.where(new, obligor.max() + new.cumsum(), obligor)
        sector = np.where(new, rng.choice(4, n, p=later_mix if year >= 2021 else mix), sector)
        opinion = np.where(new, rng.choice([-1, 0, 1], n, p=[0.12, 0.76, 0.12]), opinion)
        moved = 1 + rng.multinomial(1, moves[true - 1]).argmax(axis=1)
        true = np.where(new, rng.permutation(opening), moved)

        # The bank rates its obligors on 1 January.
        follows = some(0.15 * abs(y) * ("point_in_time" in faults))
        fresh = np.clip(true - int(np.sign(y)) * follows, 1, 5)
        if "generous_model" in active:
            fresh = np.where(held & ~new, np.minimum(fresh, model), fresh)
        share, upwards = (0.2, 0.85) if "overrides" in active else (overridden, 0.5)
        override = some(share) * np.where(some(upwards), -1, 1)
        reviewed = new | ~some(0.25 if "stale_ratings" in active else overdue)
        model = np.where(reviewed, fresh, model)
        grade = np.where(reviewed, np.clip(fresh + override, 1, 5), grade)
        months = np.where(reviewed, rng.integers(1, 13, n), months + 12)
        if year == 2026 and "jumps" in faults:
            grade = np.where((grade == 4) & some(0.6), 2, grade)

        # Then some obligors default, and the bank records what happened.
        pd = pds[true - 1]
        if "weak_ranking" in active:
            pd = 0.1 * pd + 0.9 * pd.mean()
        failed = some(conditional_pd(pd, 0.12, y))
        days = np.where(failed, rng.integers(91, 271, n), some(0.03) * rng.integers(1, 91, n))
        recorded = failed & (days > (180 if "changed_definition" in active else 90))
        hidden = failed & some(0.7 if "hidden_defaults" in active else 0.02)
        withdrawn = hidden | (~failed & some(0.1))
        columns = {
            "year": year,
            "obligor": obligor,
            "sector": _SECTORS[sector],
            "model_grade": model,
            "grade": grade,
            "months_since_review": months,
            "agency_grade": np.where(rated, np.clip(true + opinion, 1, 5), np.nan),
            "outcome": np.select([withdrawn, recorded], ["withdrawn", "default"], "performing"),
            "days_past_due": np.where(withdrawn, np.nan, days),
            "agency_default": np.where(rated, failed, np.nan),
            "growth": round(1.5 + 1.5 * y + rng.normal(0, 0.3), 1),
        }
        years.append(pandas.DataFrame(columns))
        new = withdrawn | recorded

    bank = pandas.concat(years).sort_values(["year", "obligor"], ignore_index=True)
    bank["next_grade"] = bank.groupby("obligor")["grade"].shift(-1)
    return bank[bank["year"] <= 2025]
