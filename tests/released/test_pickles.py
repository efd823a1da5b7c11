"""What each release pickled opens whole through `load_pickle`, and gives the same answers."""

import gzip
import pickle
from functools import cached_property

import pandas
import pytest

import ldp_teach as ldp
from ldp_teach import pickles
from ldp_teach._caveats import Caveat
from ldp_teach.pickles import load_pickle
from tests.released import stored

pytestmark = pytest.mark.doubtful

each_sample = pytest.mark.parametrize(
    ("release", "shown"),
    [
        pytest.param(release, shown, id=f"{release}-{shown['name']}")
        for release in stored.SAMPLES
        for shown in stored.records(release)
    ],
)


@pytest.fixture
def opened(tmp_path):
    def open_bytes(content):
        (tmp_path / "a.pickle").write_bytes(content)
        return load_pickle(tmp_path / "a.pickle")

    return open_bytes


def same(values):
    near = {"rel": 1e-6, "abs": 1e-14, "nan_ok": True}
    return [x if isinstance(x, str) else pytest.approx(x, **near) for x in values]


def assert_shows(thing, shown):
    if not isinstance(thing, pandas.DataFrame):  # whose repr belongs to pandas
        assert repr(thing) == shown["repr"]
    for question, numbers in shown["numbers"].items():
        assert stored.ask(thing, question) == same(numbers), question
    if "table" in shown:
        old, now = shown["table"], stored.table(thing)
        assert (now["rows"], now["columns"]) == (old["rows"], old["columns"])
        assert now["cells"] == same(old["cells"])
        assert thing._repr_html_()
    if "texts" in shown:
        assert stored.texts(thing) == shown["texts"]
    if shown["name"].startswith("doubtful"):
        caveats = thing.attrs["caveats"] if isinstance(thing, pandas.DataFrame) else thing.caveats
        assert {type(caveat) for caveat in caveats} == {Caveat}


@each_sample
def test_it_opens_and_shows_what_it_did(release, shown, opened):
    thing = opened(stored.stored_bytes(release, shown["name"]))
    assert_shows(thing, shown)
    assert_shows(opened(pickle.dumps(thing)), shown)  # as today's library stores it


@pytest.mark.parametrize("release", stored.SAMPLES)
def test_every_pickle_is_tried(release):
    names = {p.name.removesuffix(".pickle.gz") for p in (stored.FOLDER / release).glob("*.gz")}
    assert names == {shown["name"] for shown in stored.records(release)}


def differences(old, new, path="x"):
    """Where an opened object lacks an attribute that a new one has, or holds one more."""
    if isinstance(new, dict) and isinstance(old, dict):
        pairs = [(key, old[key], new[key]) for key in new if key in old]
    elif type(new) in (tuple, list) and type(old) is type(new):
        pairs = [(i, *pair) for i, pair in enumerate(zip(old, new, strict=False))]
    elif old is None or not type(new).__module__.startswith("ldp_teach."):  # None: an optional part
        return []
    elif type(old) is not type(new):
        return [f"{path} is a {type(old).__name__}, and not a {type(new).__name__}"]
    else:
        old_names, new_names = attributes(old), attributes(new)
        found = [f"{path} lacks {name}" for name in new_names if not hasattr(old, name)]
        found += [f"{path} still has {name}" for name in old_names if not hasattr(new, name)]
        if found:
            return found
        pairs = [(name, getattr(old, name), getattr(new, name)) for name in new_names]
    return [found for key, a, b in pairs for found in differences(a, b, f"{path}.{key}")]


def attributes(thing):
    names = getattr(thing, "__dict__", {})
    return [n for n in names if not isinstance(getattr(type(thing), n, None), cached_property)]


@pytest.fixture(scope="module")
def made_today():
    return {name: thing for name, thing, *_ in stored.samples("320aabb")}


@pytest.mark.slow
@each_sample
def test_it_has_the_attributes_of_one_made_today(release, shown, opened, made_today):
    thing = opened(stored.stored_bytes(release, shown["name"]))
    assert differences(thing, made_today[shown["name"]]) == []


def test_a_missing_and_a_stale_attribute_are_caught():
    new, old = (ldp.DefaultHistory(100, 1) for _ in range(2))
    vars(old)["stale"] = vars(old).pop("defaults")
    assert differences([old], [new]) == ["x.0 lacks defaults", "x.0 still has stale"]


def test_an_attribute_is_renamed_or_dropped(opened, monkeypatch):
    monkeypatch.setitem(pickles.RENAMED_ATTRIBUTES, "Model", {"p": "pd", "unused": None})
    old = ldp.Binomial()
    vars(old).clear()
    vars(old).update(p=0.01, unused=1)
    assert vars(opened(pickle.dumps(old))) == {"pd": 0.01}


def test_only_the_notes_that_asked_for_a_check_become_caveats(opened):
    history = opened(stored.stored_bytes("320aabb", "doubtful_file"))
    assert [note[:15] for note in history.caveats] == ["Check the order"]
    assert len(history.notes) > 1


def test_a_history_still_says_that_its_grades_have_no_known_order(opened):
    history = opened(stored.stored_bytes("320aabb", "doubtful_order"))
    assert [caveat.code for caveat in history.caveats] == ["grade-order-unknown"]


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_users_own_collection_opens_with_its_codes(protocol, opened):
    history = ldp.DefaultHistory(100, 1, notes=(Caveat("toy", "It is invented."),))
    mine = {"notes": ("mine",), "histories": [history, history]}
    again = opened(pickle.dumps(mine, protocol))
    assert again["histories"][0] is again["histories"][1]
    assert again["histories"][0] == history
    assert type(again["notes"][0]) is str
    assert [caveat.code for caveat in again["histories"][0].caveats] == ["toy"]


WHOLE = pickle.dumps(ldp.Binomial(0.01))


@pytest.mark.parametrize(
    "content",
    [b"", b"year,obligors,defaults\n2020,100,1\n", WHOLE[:-9], gzip.compress(WHOLE)],
    ids=["empty", "csv", "cut short", "compressed"],
)
def test_another_kind_of_file_is_refused(content, opened):
    with pytest.raises(ValueError, match=r"a\.pickle could not be read as a pickle"):
        opened(content)


def test_an_unknown_class_is_named(opened):
    with pytest.raises(ValueError, match=r"Trinomal.* a version that is not installed"):
        opened(WHOLE.replace(b"Binomial", b"Trinomal"))


def test_a_missing_file_and_a_wrong_argument_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"none\.pickle could not be opened: No such file"):
        load_pickle(tmp_path / "none.pickle")
    with pytest.raises(ValueError, match="path must be the name of a file, and not a bytes"):
        load_pickle(WHOLE)
