"""The tables of docs/data.md are read as that page says."""

import re
from pathlib import Path

import pytest

from ldp_teach import read_history
from ldp_teach.reading.options import OPTIONS, ROLES
from ldp_teach.reading.vocabulary import fits

PAGE = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
SHAPES = re.findall(r"((?:\|.*\n)+)\n(?:With `(.*)`, this|This) is (.* obligor-years)\.", PAGE)


def test_every_table_of_a_shape_says_what_it_gives():
    section = PAGE.partition("### Shapes")[2].partition("### The moves")[0]
    assert len(SHAPES) == section.count("\n|---") > 0


@pytest.mark.parametrize(("table", "option", "totals"), SHAPES, ids=range(len(SHAPES)))
def test_a_shape(table, option, totals):
    rows = [line.strip("|") for line in table.splitlines() if "---" not in line]
    assert totals in repr(read_history("\n".join(rows).encode(), **eval(f"dict({option})")))


@pytest.mark.parametrize("role", ROLES)
def test_the_listed_headers_are_recognised(role):
    headers = re.search(rf"\| `{role}` \| (.*) \|", PAGE)[1].split(", ")
    assert [header for header in headers if role not in fits(header)] == []


def test_every_option_is_in_the_manual():
    assert [name for name in OPTIONS if f"`{name}`" not in PAGE] == []
