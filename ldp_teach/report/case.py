"""What a report is about: the data, the stated PDs, the master scale and the settings."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
import pandas

from ldp_teach import DefaultHistory, RatingHistory, _inputs, _labels
from ldp_teach._caveats import collect_caveats
from ldp_teach.data.grades import grade_key
from ldp_teach.data.migrations import Migrations
from ldp_teach.reading.options import Options
from ldp_teach.reading.questions import AmbiguousFile
from ldp_teach.reading.reader import Reading, read_file
from ldp_teach.report import inputs, settings_file
from ldp_teach.report.inputs import History, Opened, Source
from ldp_teach.report.settings import SETTINGS, Settings
from ldp_teach.validation.stated import StatedPD, by_year_alone, cells

#: The label of the one column of PDs that are stated for the whole portfolio.
POOL = ""
OWN_COLUMN = "the file's PD column"


@dataclass(frozen=True, eq=False)
class Data:
    """What one file gives. `stated` has a row a year, and a column a grade or else `POOL` alone.

    `pd_column` is the header of the file's own PDs, whether or not they are the stated ones.
    """

    history: History
    stated: pandas.DataFrame | None = None
    moves: Migrations | None = None
    pd_column: str | None = None

    @property
    def grades(self) -> list[str]:
        """The grades, best first, with the empty ones. A single pool has none."""
        return list(getattr(self.history, "grades", ()))

    @property
    def years(self) -> list[int]:
        """The years that have obligors."""
        return self.history.years[self.counts("obligors").any(axis=1)].tolist()

    def counts(self, name: str) -> pandas.DataFrame:
        """Return the "obligors" or the "defaults", with a row a year and a column a grade."""
        values = getattr(self.history, name).reshape(len(self.history), -1)
        return pandas.DataFrame(values, self.history.years, self.grades or [POOL]).rename_axis(
            columns="grade" if self.grades else None
        )


@dataclass(frozen=True, eq=False)
class Case:
    """The subject of a report. `files` are its inputs, and `options` say how they were read."""

    data: Data
    settings: Settings
    master: pandas.DataFrame | None
    previous: Data | None
    files: dict[str, tuple[str | None, str]]  # each input's name and checksum
    options: dict[str, object]
    pd_origin: str

    def __post_init__(self) -> None:
        if self.review_year not in self.years:
            raise ValueError(f"review_year is {self.review_year}; choose one of {self.years}.")

    def with_settings(self, **changes: object) -> "Case":
        """Return this case with other settings. No file is read again."""
        return replace(self, settings=_settings(asdict(self.settings) | changes))

    def arguments(self) -> dict[str, object]:
        """Return the arguments that give this case again, with each file as its name."""
        names = {role: name for role, (name, _) in self.files.items() if role != "data"}
        return names | self.options | asdict(self.settings)

    def settings_text(self) -> str:
        """Return the settings file of this case."""
        return settings_file.settings_text(self.arguments())

    @property
    def name(self) -> str:
        """The name of the file of data."""
        return self.files["data"][0] or "your data"

    @property
    def years(self) -> list[int]:
        """The years that can be reviewed."""
        return self.data.years

    @property
    def review_year(self) -> int:
        """The year under review."""
        return self.years[-1] if self.settings.review_year is None else self.settings.review_year

    @cached_property
    def history(self) -> History:
        """The counts up to the review year. Later years play no part in the report."""
        return self.data.history.between(None, self.review_year)

    @property
    def grades(self) -> list[str]:
        """The grades, best first, with the empty ones. A single pool has none."""
        return self.data.grades

    @cached_property
    def stated(self) -> pandas.Series | None:
        """The PDs that were stated for the review year, by grade or for the whole portfolio."""
        if self.data.stated is None:
            return None
        return self.data.stated.loc[self.review_year].rename({POOL: self.whole})

    @cached_property
    def whole(self) -> str:
        """The label of the pooled row, which no grade has."""
        label = "all grades" if self.grades else "portfolio"
        while label in self.grades:
            label = f"({label})"
        return label

    @cached_property
    def pools(self) -> dict[str, DefaultHistory]:
        """The history of each grade that has obligors, and last the pooled one."""
        history = self.history
        if isinstance(history, DefaultHistory):
            return {self.whole: history}
        filled = history.without_empty_grades()
        return {grade: filled[grade] for grade in filled} | {self.whole: history.pooled()}

    @property
    def pooled(self) -> DefaultHistory:
        """All obligors as one pool."""
        return self.pools[self.whole]


def _settings(given: Mapping[str, object]) -> Settings:
    return Settings(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]


@contextlib.contextmanager
def _about(subject: str) -> Iterator[None]:
    """Name the file that an error is about. The options answer only the main file's questions."""
    try:
        yield
    except AmbiguousFile as error:
        asked = " ".join(question.text for question in error.questions)
        raise ValueError(f"{subject} can be read in more than one way. {asked}") from None
    except ValueError as error:
        raise ValueError(f"{subject} cannot be used. {error}") from None


def open_case(
    source: Source,
    *,
    pd: StatedPD | None = None,
    master_scale: Source | Mapping | pandas.Series | None = None,
    master_sheet: str | None = None,
    master_unit: str | None = None,
    previous: Source | None = None,
    **options: object,
) -> Case:
    """Read the inputs of a report. The arguments are those of `validation_report`."""
    settings = _settings({name: options.pop(name) for name in SETTINGS if name in options})
    if isinstance(pd, str):
        pd, options["pd_column"] = None, pd
    reading = {name: v for name, v in asdict(Options.of(options)).items() if v is not None}
    opened, master = {"data": inputs.open_input(source)}, None
    if isinstance(master_scale, Mapping | pandas.Series):
        master_scale, master_unit = inputs.scale_as_table(master_scale), "fraction"
    if master_scale is not None or master_sheet is not None:
        with _about("The master scale"):
            if master_scale is not None:
                opened["master_scale"] = inputs.open_input(master_scale)
            holder = opened.get("master_scale", opened["data"])
            master = inputs.read_master_scale(holder, master_sheet, master_unit)

    on_master = pd is None and "pd_column" not in reading and "pd" in getattr(master, "columns", ())
    data = _read(opened["data"], pd, master, on_master, reading)
    if master is not None:
        master = master.set_axis(data.grades)  # as the data spell them
        if on_master and isinstance(data.history, RatingHistory):
            inputs.ask_about_unit(master, data.history)
    before = None
    if previous is not None:
        with _about("Last year's file, which is read with the same options,"):
            opened["previous"] = inputs.open_input(previous)
            before = _read(opened["previous"], pd, master, on_master, _a_year_before(reading))

    origin = "the master scale" if on_master else OWN_COLUMN
    said = {"master_sheet": master_sheet, "master_unit": master_unit, "pd": _plain(pd, data)}
    files = {role: (each.name, each.checksum) for role, each in opened.items()}
    origin = origin if pd is None else "the settings"
    return Case(data, settings, master, before, files, said | reading, origin)


def _a_year_before(reading: dict[str, object]) -> dict[str, object]:
    """Return the options for last year's file, whose observation ended a year earlier."""
    until = str(reading.get("until", ""))
    if not until[:4].isdigit():
        return reading
    return reading | {"until": f"{int(until[:4]) - 1}{until[4:]}".replace("-02-29", "-02-28")}


def _plain(pd: StatedPD | None, data: Data) -> object:
    """Return the PDs that the caller gave in the simplest form that a settings file can hold."""
    if pd is None or data.stated is None:
        return None
    stated = data.stated.dropna(axis=1)
    if stated.nunique().max() > 1:
        return stated[POOL].to_dict() if POOL in stated else stated.to_dict()
    return float(stated[POOL].iloc[0]) if POOL in stated else stated.iloc[0].to_dict()


def _read(
    source: Opened,
    pd: StatedPD | None,
    master: pandas.DataFrame | None,
    on_master: bool,
    reading: dict[str, object],
) -> Data:
    """Read one file of data, with the master scale's grades, and attach the stated PDs."""
    grades = None if master is None else list(master.index)
    if isinstance(source.content, History):
        if reading:
            raise ValueError(f"{next(iter(reading))} is about a file, and this is a history.")
        data, stated = Data(_on_grades(source.content, grades)), None
    else:
        if grades is not None and "order" in reading:
            raise ValueError("The master scale gives the order of the grades. Leave order out.")
        with collect_caveats():  # they stay in the history's notes, and open the report
            ordered = reading if grades is None else reading | {"order": grades}
            file = _read_in_order(source.content, pd, pd is None and not on_master, ordered)
        history = _on_grades(file.history, grades)
        data, stated = (
            Data(history, None, file.moves, file.columns.get("pd_column")),
            file.yearly_pds,
        )
        if stated is not None and not data.grades:
            stated = stated.set_axis([POOL], axis=1)
    if master is not None and on_master:
        years = data.history.years
        stated = pandas.DataFrame([master["pd"].to_numpy()] * len(years), years, data.grades)
    elif pd is not None:
        stated = _matched(data.history, pd)
    if stated is None:
        return data
    if POOL not in stated:  # A grade that has emptied keeps its last PD.
        stated = stated.reindex(data.history.years, columns=data.grades)
        stated = stated if on_master else stated.where(data.counts("obligors") > 0)
    return replace(data, stated=stated.reindex(data.history.years).ffill().bfill())


def _on_grades(history: History, grades: list[str] | None) -> History:
    """Return a history with all the master scale's grades, in its order."""
    if grades is None:
        return history
    if not isinstance(history, RatingHistory):
        raise ValueError("A master scale needs data by grade, and these data have no grades.")
    own = {grade_key(grade): grade for grade in history.grades}
    grades = [own.get(grade_key(grade), grade) for grade in grades]
    if missing := [grade for grade in history.without_empty_grades() if grade not in grades]:
        raise ValueError(f"The data have the grades {missing}, which the master scale lacks.")
    if grades == list(history.grades):
        return history
    n, k = (
        Data(history).counts(name).reindex(columns=grades, fill_value=0).to_numpy()
        for name in ("obligors", "defaults")
    )
    return RatingHistory(n, k, history.years, grades=grades, notes=history.notes)


def _read_in_order(
    source: bytes | pandas.DataFrame, pd: StatedPD | None, pds: bool, options: dict[str, object]
) -> Reading:
    """Read a file. PDs that are given by grade answer a question about the grades' order."""
    try:
        return read_file(source, pds=pds, **options)
    except AmbiguousFile as error:
        question, given = error.questions[0], _by_label(pd)
        known = {given[grade] for grade in question.items if grade in given}
        if question.option != "order" or not 0 < len(known) == len(question.items):
            raise
    return read_file(
        source, pds=False, order=sorted(question.items, key=given.__getitem__), **options
    )


def _by_label(pd: StatedPD | None) -> dict[str, float]:
    """Return the PDs that `pd` gives by label, before it is known which labels are the grades."""
    given = _labels.as_pandas(pd)
    with contextlib.suppress(ValueError, TypeError):  # `cells` names what is wrong with it
        if isinstance(given, pandas.DataFrame):
            given = pandas.concat([given.astype(float).mean(axis=axis) for axis in (0, 1)])
        if isinstance(given, pandas.Series):
            return {str(label): float(value) for label, value in given.items()}
    return {}


def _matched(history: History, pd: StatedPD) -> pandas.DataFrame:
    """Return the caller's PDs by year and grade. One number, or one a year, is for the pool."""
    one_number = not isinstance(pd, Mapping) and np.ndim(pd) == 0
    if isinstance(history, RatingHistory):
        pooled = one_number or by_year_alone(pd, list(history.grades))
        history = history.pooled() if pooled else history.without_empty_grades()
    matched = cells(history, _inputs.level("pd", pd) if one_number else pd)
    return pandas.DataFrame(matched.pd, matched.years, matched.grades or [POOL])
