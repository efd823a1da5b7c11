"""The report's settings. This one table serves Python, the command line and the settings file."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ldp_teach import _inputs


@dataclass(frozen=True)
class Setting:
    """The type of a setting's value, and what it means."""

    kind: Literal["number", "whole", "text", "switch"]
    help: str


def _number(meaning: str) -> Setting:
    return Setting("number", meaning)


@dataclass(frozen=True)
class Settings:
    """The choices that the data cannot make. None leaves a choice to the report."""

    title: Annotated[str | None, Setting("text", "The portfolio's name, for the heading")] = None
    review_year: Annotated[int | None, Setting("whole", "The year to review, or the latest")] = None
    rho: Annotated[float, _number("The asset correlation")] = 0.12
    theta: Annotated[float, _number("The economy's persistence from year to year")] = 0.3
    alpha: Annotated[float, _number("A p-value below this is amber, or rejects")] = 0.05
    red: Annotated[float | None, _number("A p-value below this is red, or alpha / 5")] = None
    two_sided: Annotated[bool, Setting("switch", "Also test whether a PD is too high")] = False
    level: Annotated[
        str | None, Setting("text", "The best estimate's level: long-run or posterior")
    ] = None
    margin_a: Annotated[float, _number("The margin for data and methods: 0.1 adds a tenth")] = 0.0
    margin_b: Annotated[float, _number("The margin for changes in lending, likewise")] = 0.0
    confidence: Annotated[float, _number("The confidence of margin C")] = 0.75
    floor: Annotated[float | None, _number("The least PD: 0.0005, or 0.001 if revolving")] = None
    sovereign: Annotated[bool, Setting("switch", "Apply no PD floor")] = False
    asset_class: Annotated[
        str, Setting("text", "corporate, large financial, mortgage, revolving or other retail")
    ] = "corporate"
    lgd: Annotated[float | None, _number("The loss given default: 0.45, or 0.5 if revolving")] = (
        None
    )
    maturity: Annotated[float, _number("The maturity in years")] = 2.5
    sales: Annotated[float | None, _number("A small firm's sales, in millions of euros")] = None
    initial_auc: Annotated[float | None, _number("The AUC at the first validation")] = None
    initial_concentration: Annotated[
        float | None, _number("The concentration index at the first validation")
    ] = None

    def __post_init__(self) -> None:
        # These load pandas, which the command's help must not wait for.
        from ldp_teach.models.vasicek import Vasicek
        from ldp_teach.risk.irb import irb_risk_weight

        for name, setting in SETTINGS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _typed(name, setting, value))
        Vasicek(rho=self.rho, theta=self.theta).require("The report", "rho", "theta")
        for name in ("confidence", "alpha"):
            _inputs.level(name, getattr(self, name))
        for name in ("margin_a", "margin_b", "initial_auc", "initial_concentration"):
            _inputs.fraction(name, getattr(self, name) or 0)
        if _inputs.level("red", self.red_below) > self.alpha:
            raise ValueError(f"red is {self.red:g}; it cannot be above alpha, {self.alpha:g}.")
        if self.level is not None:
            _inputs.one_of("level", self.level, ("long-run", "posterior"))
        kind, floor = self.asset_class, self.pd_floor
        irb_risk_weight(
            0.01, self.lgd, self.maturity, floor=floor, asset_class=kind, sales=self.sales
        )

    @property
    def red_below(self) -> float:
        """The p-value below which a light is red."""
        return self.alpha / 5 if self.red is None else self.red

    @property
    def pd_floor(self) -> float:
        """The least PD. Basel sets a higher one for revolving retail, and none for sovereigns."""
        basel = 0.001 if self.asset_class == "revolving" else 0.0005
        return 0.0 if self.sovereign else basel if self.floor is None else self.floor


#: Every setting, by name.
SETTINGS: dict[str, Setting] = {
    name: hint.__metadata__[0] for name, hint in Settings.__annotations__.items()
}


def _typed(name: str, setting: Setting, value: object) -> object:
    """Return a value as Python's own type, so that 0 and 0.0 give the same page."""
    if setting.kind == "text":
        return str(value)
    if setting.kind == "whole":
        return _inputs.count(name, value)
    if setting.kind == "number":
        return _inputs.single(name, _inputs.numbers(name, value))
    if value not in (True, False):
        raise ValueError(f"{name} is {value!r}; give True or False.")
    return bool(value)
