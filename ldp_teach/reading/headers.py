"""Which sheet and row hold the header, and what each column is for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ldp_teach.data.text import text_of, words
from ldp_teach.reading.cells import quoted
from ldp_teach.reading.numerals import is_number
from ldp_teach.reading.sheets import Sheet
from ldp_teach.reading.vocabulary import DATA, fits, senses
from ldp_teach.reading.years import read_year

OUTCOMES = {"defaults", "flag", "rate", "default_date"}
NO_NAME = ("", "row labels", "unnamed 0", "zeilenbeschriftungen", "etiquettes de lignes")


def _labels(sheet: Sheet, row: int) -> list[Any]:
    """A row's cells. In a header of two rows, 'Year' and 'Grade' are often merged down both."""
    cells = list(sheet.top[row])
    for i, above in enumerate(sheet.top[row - 1][: len(cells)] if row else []):
        if not text_of(cells[i]) and {"year", "grade"} & set(fits(above)):
            cells[i] = above
    return cells


def holds_moves(roles: Collection[str]) -> bool:
    """Whether columns with these roles give ratings by date, or at the start and the end."""
    rated = {"start_grade", "grade", "end_grade"} & set(roles)
    return len(rated) > 1 or (bool(rated) and {"identifier", "year"} <= set(roles))


def is_complete(roles: Collection[str]) -> bool:
    """Whether columns with these roles could give both obligors and defaults."""
    pooled = {"obligors", "survivors"} & set(roles) and OUTCOMES & set(roles)
    return bool(pooled or {"flag", "default_date"} & set(roles)) or holds_moves(roles)


def _are_years(cells: list[Any]) -> bool:
    """Whether the first two cells are calendar years, the same or next to each other."""
    found = [year[0] for year in map(read_year, cells[:2]) if year and 1900 <= year[0] < 2100]
    return len(found) == 2 and abs(found[0] - found[1]) <= 1


@dataclass(frozen=True)
class Header:
    """A row taken as a header. `candidates` has, for each role, the columns that fit it best."""

    sheet: Sheet
    row: int
    candidates: dict[str, list[int]]

    @property
    def names(self) -> list[str]:
        """The row's cells as text."""
        return [text_of(cell) for cell in _labels(self.sheet, self.row)]

    @property
    def plausible(self) -> bool:
        """Whether it names the defaults and something else, or the moves between grades."""
        found = set(self.candidates)
        if found == {"flag"}:  # a row for each obligor, unless it is a title or a row's label
            names = list(filter(None, self.names))
            return (self.row == 0 or len(names) > 1) and not any(map(is_number, names))
        return (bool(OUTCOMES & found) and len(found) > 1) or holds_moves(found)

    def position(self, role: str) -> int:
        """The one column that has a role."""
        first, *others = self.candidates[role]
        if others:
            a, b = (f"{quoted(self.names[i])} (column {i + 1})" for i in (first, others[0]))
            raise ValueError(
                f"In {self.sheet.row_name(self.row)}, both {a} and {b} could be the {role} column. "
                f"Choose with the {role} option, or keep one, with one row for each year and grade."
            )
        return first


def columns_called(name: Any, row: list[Any]) -> list[int]:
    """The columns with this header: to the letter, or else word for word."""
    exact = [i for i, cell in enumerate(row) if text_of(cell) == text_of(name)]
    return exact or [i for i, cell in enumerate(row) if words(cell) == words(name) != ""]


def roles_in(
    row: list[Any], named: Mapping[str, str], ignore: Collection[str] = ()
) -> dict[str, list[int]]:
    """For each role, the columns of a header that suit it best."""
    found = {role: columns_called(name, row) for role, name in named.items()}
    taken = {i for name in (*named.values(), *ignore) for i in columns_called(name, row)}
    spelt = {words(cell): i for i, cell in enumerate(row) if i not in taken}
    for pair in DATA["pairs"]:
        rivals = any(set(pair) & set(fits(name)) for name in spelt.keys() - pair.values())
        if set(pair.values()) <= set(spelt) and not rivals and not set(pair) & set(found):
            found |= {role: [spelt[name]] for role, name in pair.items()}
            taken |= {spelt[name] for name in pair.values()}
    ranks = [fits(cell) for cell in row]
    for role in DATA["roles"]:
        if role not in found and not (role in OUTCOMES and OUTCOMES & set(named)):
            suited = {i: own[role] for i, own in enumerate(ranks) if role in own and i not in taken}
            found[role] = [i for i in suited if suited[i] == min(suited.values())]
            taken |= set(found[role])
    if found.get("flag") and found["identifier"] and "obligors" not in named:
        # Beside an obligor's identifier, a "size" or a number of "loans" is that obligor's own.
        found["obligors"] = [i for i in found["obligors"] if ranks[i].get("obligors") == 0]
    return {role: columns for role, columns in found.items() if columns}


def _by_contents(header: Header, named: Mapping[str, str]) -> Header:
    """Roles that the cells refute: 'Kreditnehmer' over a column of names is no count."""
    found = dict(header.candidates)
    if "obligors" in found and "obligors" not in named and "identifier" not in found:
        i, below = found["obligors"][0], header.sheet.top[header.row + 1 :]
        cells = [row[i] for row in below if len(row) > i and text_of(row[i])]
        if len(cells) > 1 and not any(map(is_number, cells)) and "defaults" not in found:
            found["identifier"] = found.pop("obligors")
        elif len(cells) > 3 and list(map(text_of, cells[:9])) == list("123456789")[: len(cells)]:
            found["identifier"] = found.pop("obligors")  # a running number
    if (
        "year" in found
        and "year" not in named
        and "month" in senses(header.names[found["year"][0]])
    ):
        i, below = found["year"][0], header.sheet.top[header.row + 1 :]
        if not any(len(row) > i and (read_year(row[i]) or (0,))[0] > 1800 for row in below):
            del found["year"]  # months with no year
    return replace(header, candidates=found)


def _merit(header: Header) -> tuple[bool, int, int]:
    filled = 0 if header.candidates else sum(map(bool, header.names))
    return header.plausible, len(header.candidates), filled


def _best_row(sheet: Sheet, named: Mapping[str, str], ignore: Collection[str]) -> list[Header]:
    """The first of the rows that name the most roles; none in an empty sheet."""
    headers = []
    for i in range(len(sheet.top)):
        header = _by_contents(Header(sheet, i, roles_in(_labels(sheet, i), named, ignore)), named)
        headers.append(header)
        found = set(header.candidates)
        if is_complete(found) and {"year", *named} <= found and len(found) > 2:
            break
    return [max(headers, key=_merit)] if headers else []


def _with_unnamed_years(header: Header, notes: list[str]) -> Header:
    """A pivot table, or a saved DataFrame, has its years in a column with no proper name."""
    if "year" in header.candidates or not {"obligors", "survivors"} & set(header.candidates):
        return header
    for i, name in enumerate(header.names):
        below = [row[i] for row in header.sheet.top[header.row + 1 :] if len(row) > i]
        if words(name) in NO_NAME and _are_years(list(filter(text_of, below))):
            notes.append(f"Column {i + 1} has no name of its own, and was read as the year.")
            return replace(header, candidates=header.candidates | {"year": [i]})
    return header


def chosen_sheets(sheets: list[Sheet], sheet: str | None) -> list[Sheet]:
    """The sheet of that name, or all of them."""
    if sheet is None:
        return sheets
    if found := [each for each in sheets if each.name.casefold() == str(sheet).casefold()]:
        return found
    titles = [each.name for each in sheets if each.name]
    mend = f"choose one of {titles}" if titles else "only a workbook has sheets"
    raise ValueError(f"sheet is {sheet!r}; {mend}.")


def likeliest_header(
    sheets: list[Sheet], named: Mapping[str, str], ignore: Collection[str] = ()
) -> Header:
    """The row that names the most roles, whether or not they are enough."""
    headers = [header for each in sheets for header in _best_row(each, named, ignore)]
    if not headers:
        raise ValueError("The file is empty. It needs a header row, and a row for each year.")
    rivals = [h for h in headers if h.plausible and h.sheet.name]
    # A sheet that counts defaults beats a list of ratings, or a legend, on another.
    rivals = [
        h for h in rivals if OUTCOMES & set(h.candidates) and h.candidates.keys() != {"flag"}
    ] or rivals
    if len(rivals) > 1:
        titles = [h.sheet.name for h in rivals]
        raise ValueError(f"The sheets {titles} all hold defaults; choose with the sheet option.")
    return max(rivals or headers, key=_merit)


def find_header(
    sheets: list[Sheet],
    sheet: str | None,
    named: Mapping[str, str],
    notes: list[str],
    ignore: Collection[str] = (),
) -> Header:
    """The header, given the columns that the caller has `named` by role or wants to `ignore`."""
    best = likeliest_header(chosen_sheets(sheets, sheet), named, ignore)
    seen = ", ".join(quoted(name) for name in best.names[:12] if name) or "nothing"
    seen = f"The likeliest header, {best.sheet.row_name(best.row)}, has {seen}."
    for role, name in [*named.items(), *(("ignore", name) for name in ignore)]:
        if not columns_called(name, best.names):
            raise ValueError(f"{role} is {name!r}, but no column has that name. {seen}")
    if not best.plausible:
        lacking = "obligors" if OUTCOMES & set(best.candidates) else "defaults"
        near = [n for n in best.names if senses(n) & {"default", "defaults"} and not fits(n)]
        if near and lacking == "defaults":
            seen += f" {quoted(near[0])} may be something other than one year's count of defaults."
        raise ValueError(
            f"No column of {lacking} was found. {seen} Give one row a year under the headers "
            "year, obligors and defaults, or name your columns with the options of those names."
        )
    if len(titles := [each.name for each in sheets if each.name]) > 1:
        notes.append(f"Of the sheets {titles}, only {best.sheet.name!r} was read.")
    return _with_unnamed_years(best, notes)
