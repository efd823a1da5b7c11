"""The player in a real JupyterLab: Play, gliding, handles and the busy sign."""

import pytest
from playwright.sync_api import expect

from tests.browser import LabPage, jupyterlab, write_notebook
from tests.explorers import ROOM
from tests.firefox import FIREFOX, firefox

pytestmark = [pytest.mark.browser, pytest.mark.slow]

# From now on, `places` gets the red square's place in each new picture, in the units of its axis.
WATCH = """(() => {
    const canvas = document.querySelector("canvas[role=img]");
    window.places = [];
    const look = () => {
        const { width, height } = canvas;
        const row = canvas.getContext("2d").getImageData(0, 0.16 * height, width, 1).data;
        const red = [...Array(width).keys()].filter((x) => row[4 * x + 3] > 200);
        const place = (11 * ((red[0] + red.at(-1)) / 2 / width - 0.006)) / 0.988 - 1;
        if (red.length && place !== places.at(-1)) places.push(place);
        requestAnimationFrame(look);
    };
    look();
})()"""
SENTENCE = "document.querySelector('.ldp-sentence')?.textContent"


@pytest.fixture(scope="module")
def toy_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("player")
    write_notebook(folder / "toy.ipynb", "from tests.explore.toy import Toy\ntoy = Toy()\ntoy")
    tall = "from ldp_teach import explore\nexplore.prior_likelihood_posterior()"
    write_notebook(folder / "tall.ipynb", tall)
    with jupyterlab(["-m", "jupyterlab"], folder) as lab:
        yield lab


@pytest.fixture(scope="module")
def tab(browser, toy_lab):
    opened = LabPage(browser, toy_lab, "toy.ipynb", has_touch=True)
    opened.run_all()
    yield opened
    opened.close()


@pytest.fixture
def page(tab):
    """The toy at its opening values, which are set from Python."""
    in_kernel(tab.page, "toy.set(x=1, y=0.5, seconds=0, picked=())")
    says(tab.page, "<b>1</b> and 0.5 after 0, with [].")
    tab.page.wait_for_timeout(400)
    yield tab.page
    assert tab.faults() == []


def in_kernel(page, code):
    status = page.evaluate(
        """async (code) => {
            const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
            return (await kernel.requestExecute({ code }).done).content.status;
        }""",
        code,
    )
    assert status == "ok", code


def says(page, words):
    expect(page.locator(".ldp-player").get_by_role("status")).to_contain_text(words, timeout=30_000)


def between(places, low, high):
    return [place for place in places if low + 0.1 < place < high - 0.1]


def test_play_glides_jumps_stops_and_starts_again(page):
    page.evaluate(WATCH)
    button = page.locator(".ldp-play")
    button.press("Enter")
    says(page, "<b>6</b>")
    page.wait_for_timeout(1000)
    expect(button).to_have_text("Play")
    places = page.evaluate("places")
    assert places == sorted(places)
    assert places[-1] == pytest.approx(6, abs=0.1)
    assert all(len(between(places, x, x + 1)) > 2 for x in (1, 2, 4, 5))
    assert between(places, 3, 4) == []
    expect(page.locator(".widget-readout").last).to_have_text("6")
    in_kernel(page, "assert toy.sentence.startswith('<b>6</b>')")
    button.click()
    says(page, "<b>9</b>")
    expect(button).to_have_text("Play")
    button.click()
    says(page, "<b>0</b>")
    button.click()
    expect(button).to_have_text("Play")


@pytest.mark.parametrize(("motion", "glides"), [("reduce", False), ("no-preference", True)])
def test_a_slider_glides_unless_the_reader_wants_less_motion(page, motion, glides):
    page.emulate_media(reduced_motion=motion)
    page.evaluate(WATCH)
    page.locator(".noUi-handle").last.press("ArrowRight")
    page.wait_for_function("places.at(-1) > 1.9")
    assert bool(between(page.evaluate("places"), 1, 2)) == glides


def test_a_handle_follows_mouse_finger_and_keyboard(page):
    handle = page.get_by_role("slider", name="Across and Up")
    step = page.locator(".ldp-picture").bounding_box()["width"] / 11

    def centre():
        box = handle.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    x, y = centre()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 4 * step, y - 30, steps=4)
    page.mouse.up()
    says(page, "<b>5</b> and 0.8")
    (x, y), screen = centre(), page.context.new_cdp_session(page)
    for kind, fingers in ("Start", [0]), ("Move", [-1]), ("Move", [-2]), ("End", []):
        points = [{"x": x + steps * step, "y": y} for steps in fingers]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    says(page, "<b>3</b> and 0.8")
    handle.press("ArrowLeft")
    handle.press("ArrowDown")
    says(page, "<b>2</b> and 0.5")
    expect(handle).to_have_attribute("aria-valuetext", "2 and 0.5")


def test_a_click_a_tap_and_a_key_each_pick_a_point(page):
    area = page.locator(".ldp-target")
    area.click()
    says(page, "with [1].")
    area.tap(position={"x": 14, "y": 14})
    says(page, "with [0, 1].")
    for key in ("ArrowRight", "Enter", "ArrowRight", " "):
        area.press(key)
    says(page, "with [0, 2].")


def test_slow_work_shows_a_sign_and_a_drag_queues_no_old_frames(page):
    in_kernel(page, "drawn, draw = [], toy.draw")
    in_kernel(page, "toy.draw = lambda **values: drawn.append(values['x']) or draw(**values)")
    page.locator(".ldp-explorer select:visible").select_option(label="long")
    expect(page.locator(".ldp-busy")).to_be_visible()
    page.locator(".ldp-handle").evaluate(
        """async (handle) => {
            for (let i = 0; i < 8; i++) {
                handle.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
                await new Promise((resolve) => setTimeout(resolve, 20));
            }
        }"""
    )
    says(page, "<b>9</b> and 0.5 after 1")
    expect(page.locator(".ldp-busy")).to_be_hidden()
    in_kernel(page, "del toy.draw\nassert drawn[0] == 1 and drawn[-1] == 9 and len(drawn) <= 3")


def test_an_explorer_fits_a_laptop_and_is_readable_on_a_phone(browser, toy_lab):
    tab = LabPage(browser, toy_lab, "tall.ipynb", width=1366, height=660)  # less the browser's bars
    tab.run_all()
    page, picture = tab.page, tab.page.locator(".ldp-picture")
    room = page.locator(".jp-WindowedPanel-outer").evaluate("node => node.clientHeight")
    assert room == pytest.approx(ROOM, abs=10)
    page.wait_for_timeout(500)
    assert tab.explorers().bounding_box()["height"] <= room
    tab.command("application:toggle-left-area")
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator(".ldp-player[data-shown*=',340,']").wait_for()
    assert 9 * 100 / 72 * picture.bounding_box()["width"] / 340 >= 10  # the smallest text, 9 points
    assert tab.faults() == []
    tab.close()


@pytest.mark.skipif(FIREFOX is None, reason="this test needs Firefox on the PATH")
def test_in_firefox(toy_lab):
    address, token = toy_lab
    with firefox() as tab:
        tab.goto(f"{address}lab/workspaces/firefox/tree/toy.ipynb?token={token}")
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext"
        tab.wait_for(f"{session}?.kernelDisplayStatus == 'idle'")
        tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        tab.wait_for(f"{SENTENCE}?.startsWith('<b>1</b>')")
        tab.evaluate(WATCH)
        tab.drag(".ldp-play")
        tab.wait_for("places.at(-1) > 5.9")
        places = tab.evaluate("places")
        assert between(places, 4, 5)
        assert between(places, 3, 4) == []
        width = tab.evaluate("document.querySelector('.ldp-picture').clientWidth")
        tab.drag(".ldp-handle", across=round(2 * width / 11))
        tab.wait_for(f"{SENTENCE}.startsWith('<b>8</b>')")
        tab.drag(".ldp-target")
        tab.wait_for(f"{SENTENCE}.endsWith('with [1].')")
