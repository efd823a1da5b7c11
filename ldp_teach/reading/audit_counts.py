"""The audit of what came out: do these look like yearly counts of obligors, best grade first?"""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from ldp_teach._caveats import Caveat
from ldp_teach.data.grades import grade_key, is_lettered, off_scale
from ldp_teach.data.text import text_of, words
from ldp_teach.reading.cells import Amount, quoted, some
from ldp_teach.reading.numerals import is_number, shares, whole_number
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.tally import Counts
from ldp_teach.reading.vocabulary import role_of, says, senses


def _money(counts: Counts, rows: Rows) -> Iterator[str]:
    column = rows.data.get("obligors", rows.data.get("survivors", rows.data.get("weight")))
    if column is None:
        return
    meant, n, k = senses(column.name), counts.n[counts.n > 0], counts.k[counts.k > 0]
    vague = not meant & {"number", "parties", "loans", "good"} or meant == {"loans"}
    lumpy = k.size > 0 and k.min() >= 1000 and (k.size < n.size or not (k % 100).any())
    rivals = [
        name
        for name, cells in rows.others.items()
        if senses(name) & {"number", "parties"}
        and not senses(name) & {"default", "defaults", "end", "id", "new", "money"}
        and all(whole_number(text_of(cell), ".") is not None for cell in cells.iloc[:20])
        and len(name) > 3
    ]
    huge = np.median(n) >= (1e6 if vague else 2e7) or (
        np.median(n) >= 1e5 and lumpy and not (n % 100).any()
    )
    priced = any(isinstance(value, Amount) for value in column.values)
    if huge or priced or "money" in meant or (meant == {"total"} and rivals):
        other = f", and {quoted(rivals[0])} may be the count" if rivals else ""
        yield (
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: with values up to {n.max():,} it may hold "
                f"money, not obligors{other}. Name the column that counts them with the obligors "
                "option.",
            )
        )


def _growth(counts: Counts) -> Iterator[str]:
    """Cumulative defaults never fall. The chance of that, were the years shuffled, is the test."""
    n, k = counts.n, counts.k
    rises = np.diff(k, axis=0)
    if len(k) < 3 or (rises < 0).any() or (rises > 0).sum() < 2:
        return
    ties = [np.unique(column, return_counts=True)[1] for column in k.T]
    chance = np.exp(sum(gammaln(each + 1).sum() - gammaln(len(k) + 1) for each in ties))
    fixed = (np.diff(n, axis=0) <= 0).all()
    horizons = counts.years[0] <= 1 and fixed and (rises.sum(axis=1) > 0).sum() > 1
    rates = k.sum(axis=1) / np.maximum(n.sum(axis=1), 1)
    rare = chance < (0.05 if fixed else 0.02) and len(k) > 3
    if horizons or (rare and rates[-1] > 1.5 * rates[0]):
        what = "the years may be horizons, and the defaults" if horizons else "they may be"
        yield (
            Caveat(
                "file",
                f"Check the defaults: they only ever grow, so {what} cumulative. Say whether they "
                "are with the cumulative option.",
            )
        )


def _falling(counts: Counts) -> Iterator[str]:
    """Cochran and Armitage's test for a trend, on the grades' places."""
    rated = [not says("withdrawn", label) for label in counts.labels]
    n, k = (each.sum(axis=0)[rated].astype(float) for each in (counts.n, counts.k))
    if len(n) < 2 or not 3 <= k.sum() < n.sum():
        return
    place, rate = np.arange(len(n)) - np.arange(len(n)) @ n / n.sum(), k.sum() / n.sum()
    z = place @ k / np.sqrt(rate * (1 - rate) * (n @ place**2))
    # An agency's letters have one order, so it takes more to doubt them.
    if z < (-3 if is_lettered(counts.labels) else -2) and k[0] / n[0] > 2 * k[-1] / n[-1]:
        yield (
            Caveat(
                "file",
                f"Check the order of the grades: default rates fall from {k[0] / n[0]:.2%} in "
                f"{counts.labels[0]}, taken as the best, to {k[-1] / n[-1]:.2%} in the worst. If "
                "the scale runs from worst to best, give the order option, as in "
                f"order={counts.labels[::-1]}.",
            )
        )


def _defaulted(counts: Counts) -> Iterator[str]:
    n, k = counts.n.sum(axis=0), counts.k.sum(axis=0)
    mend = (
        "If its obligors were in default when the year began, name it with the default_grade "
        "option; if not, list it in the order option."
    )
    keys = set(map(grade_key, counts.labels))
    for label, pool, failed in zip(counts.labels, n, k, strict=True):
        if pool == failed > 2:
            yield Caveat("file", f"Check grade {label}: all its obligors defaulted. {mend}")
        elif (
            says("default_letter", label)
            and "e" not in keys
            and (is_lettered(counts.labels) or (failed == 0 and k.sum() * pool > 2 * n.sum()))
        ):
            yield Caveat(
                "file", f"Check grade {label}: it was counted as a performing grade. {mend}"
            )


def _strays(counts: Counts) -> Iterator[str]:
    if strays := off_scale(counts.labels):
        yield (
            Caveat(
                "file",
                f"Check grade {some(strays)}: it is not on the scale of the others, and was "
                "counted as a performing grade. If it means default, name it with the "
                "default_grade option. If it is a grade, list them all in the order option; if "
                "not, leave it out with where.",
            )
        )


def _unrated(counts: Counts, rows: Rows) -> Iterator[str]:
    """In a table of counts the unrated are a pool, but an obligor's row may say that it left."""
    gone = [label for label in counts.labels if says("withdrawn", label)]
    if gone and rows.identifiers is not None:
        yield (
            Caveat(
                "file",
                f"Check grade {some(gone)}: it was counted as a performing grade. If those "
                "obligors had left, leave them out with the where option; if not, list it in the "
                "order option.",
            )
        )


def _percentages(counts: Counts, rows: Rows) -> Iterator[str]:
    """A migration table that was not seen as one passes for counts, by its D and its total."""
    graded = set(map(grade_key, rows.others)) & set(map(grade_key, counts.labels))
    if graded and np.isin(counts.n, (0, 100)).all():
        yield (
            Caveat(
                "file",
                "Check the obligors: every grade has 100, and some columns are named after "
                "grades, so this may be a migration table in percent. Name a column of pool "
                "sizes with the obligors option.",
            )
        )


def _other_rates(rows: Rows, options: Options) -> Iterator[str]:
    """A column of default rates is a check on the counts beside it."""
    names = [name for name in rows.others if role_of(name) == "rate"]
    if len(names) != 1 or words(names[0]) in map(words, [*several(options.ignore), "rate"]):
        return
    rows = rows.only(rows.other(names[0]).each(is_number))
    if not len(rows) or not {"obligors", "defaults"} <= set(rows.data):
        return
    n, k = (
        rows.data[role].each(lambda c: whole_number(c, ".") or whole_number(c, ",") or 0)
        for role in ("obligors", "defaults")
    )
    try:
        readings = shares(rows.other(names[0]), options.rate_unit).values()
    except ValueError:  # the column is not needed, so it need not be sound
        return
    # Rates may be adjusted for withdrawals, so only a wide gap counts.
    if all(abs(rate @ n - k.sum()) > 1 + error @ n + k.sum() / 3 for rate, error in readings):
        yield (
            Caveat(
                "file",
                f"Check column {quoted(names[0])}: it is far from the defaults over the obligors, "
                "so one of the three may mean something else. To go by it, give the rate option. "
                "If it changes nothing, name it in the ignore option.",
            )
        )


def audit_counts(counts: Counts, rows: Rows, options: Options, ordered: bool) -> Iterator[str]:
    """A note for each sign that the counts are something else, unless an option settles it.

    Grades that nothing has `ordered` cannot be said to run backwards.
    """
    if not counts.n.any():
        return
    if not {"obligors", "survivors", "weight"} & set(options.named):
        yield from _money(counts, rows)
        yield from _percentages(counts, rows)
    if options.cumulative is None and {"obligors", "survivors"} & set(rows.data):
        yield from _growth(counts)
    if options.order is None and len(counts.labels) > 1:
        yield from _falling(counts) if ordered else ()
        yield from _defaulted(counts)
        yield from _strays(counts)
        yield from _unrated(counts, rows)
    yield from _other_rates(rows, options)
    guessed = "flag" in rows.data and "flag" not in options.named
    if guessed and counts.n.sum() >= 20 and counts.k.sum() > 0.6 * counts.n.sum():
        yield (
            Caveat(
                "file",
                f"Check column {quoted(rows.data['flag'].name)}: most obligors defaulted, so 1 may "
                "mark the survivors. Name the column of defaults with the flag option.",
            )
        )
