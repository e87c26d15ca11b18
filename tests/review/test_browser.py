"""The review page in Chromium, which is looked for on PATH."""

import os
import shutil
import threading
from contextlib import contextmanager

import pandas as pd
import pytest
from werkzeug.serving import make_server

import statecls
from statecls.cli import main
from statecls.review.app import create_app
from statecls.review.session import Session

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if not os.environ.get("STATECLS_REQUIRE_BROWSER"):
        pytest.importorskip("playwright")
        if path is None:
            pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@contextmanager
def review_page(browser, folder):
    """Yields the open page, and fails on a console error or a request to another address."""
    server = make_server("127.0.0.1", 0, create_app(Session(folder)), threaded=True)
    thread = threading.Thread(target=server.serve_forever)
    thread.start()
    address, errors, requests = f"http://127.0.0.1:{server.port}/", [], []
    page = browser.new_page(viewport={"width": 1300, "height": 700})
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(address)
        page.wait_for_selector("#traces[data-showing]:not([data-showing=''])")
        yield page
    finally:
        page.close()
        server.shutdown()
        thread.join()
    assert errors == []
    assert [url for url in requests if not url.startswith(address)] == []


def press(page, keys, until=None):
    for key in keys.split():
        page.keyboard.press(key)
    if until:
        page.get_by_text(until).first.wait_for()


def test_correcting_by_keyboard_and_retraining_gives_fewer_false_alarms(browser, simulated):
    simulated.write("data/a.edf", simulated.eeg(900, [(720, 760)], [150, 330, 510]))
    simulated.write("later.edf", simulated.eeg(900, [(700, 745)], [120, 300, 480], seed=1))
    assert main(["classify", "data", "--patient", MARKUP, "--out", "out"]) == 0
    detected = pd.read_csv("out/seizures.tsv", sep="\t")
    assert detected["onset"].tolist() == pytest.approx([150, 330, 510, 720], abs=8)

    with review_page(browser, "out") as page:
        page.select_option("#order", "time")
        press(page, "p p p a u", until="Undone")
        press(page, "r r r", until="3 of 4 reviewed")
        press(
            page, "Shift+Comma o 2 Period Period f 3 Shift+Comma s", until="end of the suppression"
        )
        press(page, "t")
        page.keyboard.type(MARKUP)
        press(page, "Enter", until="Saved the note")
        press(page, "a w", until="To learn from the review")
        assert page.locator(".event", has_text=MARKUP).count() == 4
        assert page.locator("img").count() == 0

    (seizure,) = pd.read_csv("out/seizures.tsv", sep="\t").itertuples()
    model = detected.iloc[-1]
    assert (seizure.review, seizure.note) == ("corrected", MARKUP)
    assert (seizure.onset, seizure.duration, seizure.suppression) == pytest.approx(
        (model["onset"] - 1, model["duration"] + 1.2, model["suppression"] - 1.2), abs=0.06
    )

    trained = statecls.train(None, "out/review/cohort.csv", tracking=False)
    later = statecls.read("later.edf")
    before, after = (statecls.classify(later, each).seizures["onset"] for each in (None, trained))
    assert before.tolist() == pytest.approx([120, 300, 480, 700], abs=8)
    assert after.tolist() == pytest.approx([700], abs=8)


def test_paging_adding_dragging_and_following_another_tab(browser, tab):
    with review_page(browser, "out") as page:
        page.wait_for_selector("#overview[data-showing='0']")
        page.select_option("#timeline", "1")
        press(page, "ArrowRight ArrowRight ArrowRight ArrowLeft Shift+ArrowRight")
        page.wait_for_selector("#traces[data-showing='1 21']")
        press(page, "m Shift+Period Shift+Period Shift+Period m", until="Added the seizure")
        added = tab.refresh()[-1]
        assert (added["timeline"], added["onset"], added["offset"]) == (1, 21, 24)

        box, names = page.locator("#traces").bounding_box(), 92
        second = (box["width"] - names) / 10
        page.mouse.move(box["x"] + names + 3 * second, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + names + 7.5 * second, box["y"] + 100, steps=2)
        page.mouse.up()
        page.get_by_text("Moved the offset to 23:56:38.5").wait_for()
        assert tab.refresh()[-1]["offset"] == pytest.approx(28.5)

        tab.decide("reject", 0)
        page.wait_for_selector(".event[data-review='rejected']")
