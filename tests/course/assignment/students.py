"""Stand-ins for students, who fill in an assignment's notebook."""

import json
import re

from ldp_teach.course.assignment.case.submission import truth_file
from ldp_teach.course.assignment.paper import as_code, numbers_for


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def sources(notebook):
    return {cell["id"]: "".join(cell["source"]) for cell in notebook["cells"]}


def key_in(notebook):
    return re.search(r'key="(.*?)"', sources(notebook)["paper"])[1]


def filled_in(blank, source, typed, *, numbers_of=None, then=""):
    """`blank` with the worked solutions of `source`, on the numbers that one student was shown."""
    notebook, worked = json.loads(json.dumps(blank)), sources(source)
    for cell in notebook["cells"]:
        role, _, name = cell["id"].partition("-")
        if role == "identifier":
            cell["source"] = f"my_identifier = {typed!r}\ni_am_sure = False"
        elif role == "answer":
            numbers = as_code(numbers_for(key_in(blank), numbers_of or typed, name))
            working = worked[cell["id"]].partition("\n\n")[2].removesuffix("### END SOLUTION")
            cell["source"] = f"{numbers}\n{working}{then.format(f'answer_{name[-1].lower()}')}"
    return notebook


def case_filled_in(blank, source, typed, *, then=""):
    """`blank` with the final case's worked solutions. `then` is code that changes the faults."""
    notebook, worked = json.loads(json.dumps(blank)), sources(source)
    for cell in notebook["cells"]:
        if cell["id"] == "identifier":
            cell["source"] = f"my_identifier = {typed!r}"
        elif cell["id"].startswith("answer-"):
            cell["source"] = worked[cell["id"]] + f"\n{then}" * (cell["id"] == "answer-faults")
    return notebook


def truth_of(course, student):
    key = key_in(read(course / "source/final_case/final_case.ipynb"))
    return read(course / truth_file(key, student))
