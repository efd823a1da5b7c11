"""Rows that repeat the obligors of other rows, found by their words and by their arithmetic."""

import re
from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach.data.grades import MAX_GRADES, grade_key, half_of, pd_range, scale_of
from ldp_teach.data.text import text_of
from ldp_teach.reading.cells import quoted, some
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.tally import Tally
from ldp_teach.reading.vocabulary import says

_SETTLE = "To say which rows are grades, list them in the order option."


def _inner_ranges(labels: list[str]) -> dict[int, list[int]]:
    """Each band of PDs that has narrower ones inside it, as in the CR9 template."""
    bands = {i: band for i, label in enumerate(labels) if (band := pd_range(label))}
    inside = {
        i: [j for j, (a, b) in bands.items() if low <= a and b <= high and (a, b) != (low, high)]
        for i, (low, high) in bands.items()
    }
    return {
        i: parts
        for i, parts in inside.items()
        if (parts and len(parts) < len(bands) - 1) or len(parts) == len(bands) - 1 == 2
    }


def _broad_grades(labels: list[str]) -> dict[int, list[int]]:
    """Agencies print an 'Investment grade' row beside the letter grades that it adds up."""
    halves = [half_of(label) for label in labels]
    found = {
        i: [j for j, other in enumerate(halves) if other == ("letter", half[1])]
        for i, half in enumerate(halves)
        if half and half[0] == "broad"
    }
    return {i: parts for i, parts in found.items() if parts}


def _run_summed(counts: Any, kept: list[int], i: int) -> list[int]:
    """The two or more neighbours, above or below, that add up to row `i` in every year."""
    at = kept.index(i)
    for side in (kept[:at][::-1], kept[at + 1 :], [j for j in kept if j != i]):
        equal = (counts[side].cumsum(axis=0) == counts[i]).all(axis=1)
        if equal.any() and counts[run := side[: int(equal.argmax()) + 1]].any(axis=1).sum() > 1:
            return run
    return []


def _stands_out(label: str, parts: list[str]) -> bool:
    """Whether a label is of another kind than its supposed parts, or spans them."""
    key, keys = grade_key(label), [grade_key(part) for part in parts]
    if all(
        (each.startswith(key) and not each[len(key) :].isalpha())
        or (key.isdigit() and re.fullmatch(key + "[a-z]", each))
        for each in keys
    ):
        return True
    if re.search(r"\w ?(-|/| to ) ?\w", key) and keys[0] in key and keys[-1] in key:
        return True
    if scale_of(parts):
        return not scale_of([label, *parts])
    stems = {re.sub(r"\d+", "0", each) for each in keys}
    return len(stems) == 1 and re.sub(r"\d+", "0", key) not in stems


def without_subtotals(tally: Tally, options: Options, notes: list[str]) -> Tally:
    """The rows that count each obligor once."""
    column = tally.rows.data["grade"]
    if len(column.values) > 3 * MAX_GRADES:
        return tally
    keys = column.each(grade_key)
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(first))[place]  # in the order of the file
    labels = [text_of(column.values[column.codes[i]]) for i in np.sort(first)]
    year = np.unique(tally.when, return_inverse=True)[1]
    counts = np.zeros((len(labels), 2, year.max() + 1), dtype=np.int64)
    np.add.at(counts[:, 0], (place, year), tally.n)
    np.add.at(counts[:, 1], (place, year), tally.k)
    counts = counts.reshape(len(labels), -1)
    listed = {
        i for i, g in enumerate(labels) if grade_key(g) in map(grade_key, several(options.order))
    }

    parts = {i for i, label in enumerate(labels) if says("part", label)}
    sums: set[int] = set()
    ranges, broad = _inner_ranges(labels), _broad_grades(labels)
    for whole, inner in (ranges | broad).items():
        if (whole in ranges or whole in listed) and not listed & set(inner):
            parts |= set(inner)
        else:
            sums.add(whole)
        outer = [j for j in inner if not any(j in ranges.get(other, ()) for other in inner)]
        excess = counts[outer].sum(axis=0) - counts[whole]
        if not listed and (excess.any() if whole in broad else (excess > 0).any()):
            notes.append(
                Caveat(
                    "file",
                    f"Check grade {labels[whole]}: it overlaps {some(labels[j] for j in outer)} "
                    f"but is not their sum, and only one of the two was kept. {_SETTLE}",
                )
            )
    kept = [i for i in range(len(labels)) if i not in (parts | sums) - listed]
    for i in sorted(set(kept) - listed, key=lambda i: counts[i].sum()):
        if not (run := _run_summed(counts, kept, i)):
            continue
        names = [labels[j] for j in sorted(run)]
        # Small or round counts add up by chance. Several years of them seldom do.
        sizes = counts[[i, *run], : year.max() + 1]
        telling = len({tuple(each) for each in sizes.T if each[0] > 20}) > 1
        notable = sizes[0].max() > 20 and (
            (sizes % 10).any() or len(run) > 2 or counts[i, year.max() + 1 :].any()
        )
        on_scale = scale_of([labels[i], *names]) is not None
        if on_scale and min(run) < i < max(run) and not telling:
            continue  # A, between A+ and A-, is a grade
        coded = notable and len(run) > 2 and labels[i][:1].isdigit()  # a total may be grade 99
        doubt = f"Check grade {labels[i]}: it equals the sum of {some(names)}, as a total would"
        if listed or _stands_out(labels[i], names) or (telling and not on_scale):
            kept.remove(i)
        elif notable and not on_scale:
            kept.remove(i)
            notes.append(Caveat("file", f"{doubt}, and was left out. {_SETTLE}"))
        elif telling or (len(run) == len(kept) - 1 and (not on_scale or coded)):
            notes.append(Caveat("file", f"{doubt}, but was kept. {_SETTLE}"))
    if aside := [quoted(label) for i, label in enumerate(labels) if i not in kept]:
        notes.append(f"Set aside as sums or parts of other rows: {some(aside, 12)}.")
    return tally.only(np.isin(place, kept))
