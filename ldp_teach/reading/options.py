"""The reader's options. This one table serves Python, the command line, settings and forms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from ldp_teach import _inputs

#: What a value is. "columns" and "labels" take one text or a list of texts, "switch" takes True or
#: False, and "selection" takes a mapping from a column's header to one label or a list of labels.
Kind = Literal["column", "columns", "labels", "selection", "choice", "switch", "date", "text"]
Labels = tuple[str, ...]
Selection = dict[str, Labels]


@dataclass(frozen=True)
class Option:
    """The type of an option's value, and the words with which a form shows it."""

    kind: Kind
    label: str
    help: str
    choices: tuple[str | int, ...] = ()


def _column(label: str, content: str) -> Option:
    return Option("column", f"{label} column", f"The column that holds {content}.")


def _unit(label: str, what: str) -> Option:
    return Option("choice", label, f"The unit of {what} that show none.", ("fraction", "percent"))


@dataclass(frozen=True)
class Options:
    """What the user has said about a file. None leaves the matter to the reader."""

    year: Annotated[str | None, _column("Year", "the year or the date")] = None
    grade: Annotated[str | None, _column("Grade", "the grade when the year began")] = None
    obligors: Annotated[str | None, _column("Obligors", "the number of obligors")] = None
    defaults: Annotated[str | None, _column("Defaults", "the number of defaults")] = None
    survivors: Annotated[str | None, _column("Survivors", "the number that did not default")] = None
    rate: Annotated[str | None, _column("Default rate", "the observed default rate")] = None
    flag: Annotated[str | None, _column("Default flag", "whether an obligor defaulted")] = None
    default_date: Annotated[str | None, _column("Default date", "the date of default")] = None
    weight: Annotated[str | None, _column("Weight", "how many obligors a row stands for")] = None
    end_grade: Annotated[str | None, _column("Closing grade", "the grade a year later")] = None
    end_date: Annotated[str | None, _column("End date", "the day on which a rating ends")] = None
    pd_column: Annotated[str | None, _column("PD", "the stated PDs, which the report tests")] = None
    identifier: Annotated[
        Labels | None,
        Option("columns", "Obligor column", "The column, or columns, that name each obligor."),
    ] = None
    ignore: Annotated[
        Labels | None, Option("columns", "Columns to ignore", "Columns that change nothing.")
    ] = None
    where: Annotated[
        Selection | None,
        Option("selection", "Rows to read", "Read only rows with these labels, and add them up."),
    ] = None
    exclude: Annotated[
        Selection | None,
        Option("selection", "Rows to leave out", "Leave out the rows with these labels."),
    ] = None
    fill: Annotated[
        Selection | None,
        Option("selection", "Empty cells", "What a column's empty cells mean: 0, or 'above'."),
    ] = None
    order: Annotated[
        Labels | None,
        Option("labels", "Order of the grades", "All the grades, best first. Empty ones are kept."),
    ] = None
    default_grade: Annotated[
        Labels | None,
        Option("labels", "Grades of default", "Grades that mean default, besides the usual ones."),
    ] = None
    withdrawn_grade: Annotated[
        Labels | None,
        Option("labels", "Grades of leavers", "Grades that mean that the obligor has no rating."),
    ] = None
    leavers: Annotated[
        Selection | None,
        Option("selection", "Rows of leavers", "Rows with these labels end the obligor's rating."),
    ] = None
    default_value: Annotated[
        Labels | None,
        Option("labels", "Flags of default", "The values of the flag that mean default."),
    ] = None
    snapshots: Annotated[
        str | None,
        Option(
            "choice",
            "Several dates in a year",
            "Take the first date's obligors and the sum of the year's defaults, or the first date "
            "alone, or the last date alone, or add up all the rows. Choose ytd if the defaults are "
            "those of the year to date.",
            ("sum", "first", "last", "all", "ytd"),
        ),
    ] = None
    periods_per_year: Annotated[
        int | None,
        Option(
            "choice", "Periods in a year", "How many numbered periods make a year.", (1, 2, 4, 12)
        ),
    ] = None
    cumulative: Annotated[
        bool | None,
        Option(
            "switch",
            "Cumulative defaults",
            "Whether counts of defaults are running totals, or a flag lasts until a cure.",
        ),
    ] = None
    cohort_date: Annotated[
        str | None,
        Option(
            "text",
            "First day of a cohort",
            "Read each row as the obligor's state on its date, and begin each cohort on this month "
            "and day, such as 07-01.",
        ),
    ] = None
    since: Annotated[
        str | None, Option("date", "Observed since", "The first day that the file covers in full.")
    ] = None
    until: Annotated[
        str | None, Option("date", "Observed until", "The last day that the file covers in full.")
    ] = None
    withdrawn: Annotated[
        str | None,
        Option(
            "choice",
            "Obligors that leave",
            "Keep the obligors that leave during a year in its cohort, as is usual, or drop them.",
            ("keep", "drop"),
        ),
    ] = None
    absent: Annotated[
        str | None,
        Option(
            "choice",
            "Obligors with no row",
            "Whether an obligor with no row at a date is withdrawn, or has its rating unchanged.",
            ("withdrawn", "unchanged"),
        ),
    ] = None
    ties: Annotated[
        str | None,
        Option(
            "choice",
            "Several grades at a date",
            "Which of an obligor's rows of one date holds: the worst grade, the last or the first.",
            ("worst", "last", "first"),
        ),
    ] = None
    loose_names: Annotated[
        bool | None,
        Option(
            "switch",
            "Names spelt in two ways",
            "Whether identifiers that differ only in capitals or leading zeros name one obligor.",
        ),
    ] = None
    sheet: Annotated[
        Labels | None, Option("labels", "Sheets", "The sheets of a workbook to read.")
    ] = None
    table: Annotated[
        Labels | None,
        Option("labels", "Tables", "The tables to read, each by its first header cell, as in F1."),
    ] = None
    hidden_rows: Annotated[
        bool | None, Option("switch", "Hidden rows", "Whether a sheet's hidden rows count.")
    ] = None
    encoding: Annotated[
        str | None, Option("text", "Code page", "The code page of a text file, such as cp1250.")
    ] = None
    decimal: Annotated[
        str | None, Option("choice", "Decimal mark", "The mark before the decimals.", (".", ","))
    ] = None
    dayfirst: Annotated[
        bool | None, Option("switch", "Day before month", "Whether 01/04/2021 is in April.")
    ] = None
    rate_unit: Annotated[str | None, _unit("Unit of the rates", "default rates")] = None
    pd_unit: Annotated[str | None, _unit("Unit of the PDs", "stated PDs")] = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        """Check the options that a user gave, and put each value into its one form."""
        for name in given:
            _inputs.one_of("The option", name, OPTIONS)
        values = {name: _checked(name, value) for name, value in given.items() if value is not None}
        return cls(**values)  # type: ignore[arg-type]

    @property
    def named(self) -> dict[str, str]:
        """The header that the user has named for each role."""
        headers = {role: getattr(self, role) for role in ROLES if getattr(self, role)}
        return headers | ({"identifier": self.identifier[-1]} if self.identifier else {})


#: Every option, by name.
OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in Options.__annotations__.items()
}
#: What a column can be for. Each role is an option.
ROLES = (*(name for name, option in OPTIONS.items() if option.kind == "column"), "identifier")
#: The options that decide how the sheets become one long table.
LAYOUT = (
    *ROLES,
    *("encoding", "sheet", "hidden_rows", "table", "order", "default_grade", "withdrawn_grade"),
)


def as_labels(value: object) -> Labels:
    """Return one value or several as texts.

    >>> as_labels("Banks"), as_labels([2021, 2022.0])
    (('Banks',), ('2021', '2022'))
    """
    from ldp_teach.data.text import text_of  # loads pandas, which `--help` must not wait for

    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(text_of, value))
    return (text_of(value),)


def _checked(name: str, value: object) -> object:
    option = OPTIONS[name]
    if option.kind in ("columns", "labels"):
        return as_labels(value)
    if option.kind == "selection":
        if not isinstance(value, Mapping):
            raise ValueError(f"{name} is {value!r}; write it as {{'portfolio': 'Banks'}}.")
        return {as_labels([header])[0]: as_labels(labels) for header, labels in value.items()}
    allowed = (True, False) if option.kind == "switch" else option.choices
    if allowed and value not in allowed:
        raise ValueError(f"{name} is {value!r}; choose one of {allowed}.")
    return value if allowed else as_labels([value])[0]
