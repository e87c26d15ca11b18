"""How long `statecls review` takes to serve a page of a 24 h, 23-channel, 256 Hz EDF.

Run `python benchmarks/review.py [HOURS]`. The default, 24 h, needs 1.1 GB of temporary space. Pages
are asked for over HTTP at random times, so none is cached by the server. If Playwright and Chromium
are installed, the time from a key to the drawn page is measured too. It fails if the 95th
percentile of any kind of page is over 200 ms.
"""

import logging
import shutil
import sys
import threading
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pandas as pd
from synthetic import seizure_day
from werkzeug.serving import make_server

import statecls
from statecls.analysis import CohortDecoding
from statecls.models.decoding import Decoding
from statecls.review.app import create_app
from statecls.review.session import Session
from statecls.workflows.stored import RESULT, Layout, pack_result

LIMIT = 200  # Milliseconds.
PAGES = {
    "10 s": "seconds=10",
    "10 s, bipolar, notch": "seconds=10&montage=bipolar&notch=50",
    "10 s, average": "seconds=10&montage=average",
    "60 s": "seconds=60",
}
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# Turns the page as soon as the last one is drawn, and gives the milliseconds of each turn.
TURN_PAGES = """async () => {
  const traces = document.getElementById("traces"), times = [];
  for (let page = 1; page <= 40; page++) {
    const began = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
    while (traces.dataset.showing !== `0 ${10 * page}`) await new Promise(requestAnimationFrame);
    times.push(performance.now() - began);
  }
  return times;
}"""


def store_result(file: Path, folder: Path) -> None:
    """A result without detections. Paging does not depend on them, so no model is run."""
    recording = statecls.read(file)
    states = statecls.StateSequence([(0, recording.duration, "interictal")], recording.segments)
    decoding = Decoding(recording, "patient", "long", states, pd.DataFrame(index=[0.0]), 2.0)
    (folder / RESULT).parent.mkdir()
    (folder / RESULT).write_bytes(pack_result(CohortDecoding([decoding]), Layout(), folder))


def timed(addresses: Sequence[str]) -> tuple[list[float], float]:
    """The milliseconds of each request, and the mean CPU milliseconds of server and client."""
    opener, times, cpu = build_opener(ProxyHandler({})), [], time.process_time()
    for address in addresses:
        began = time.perf_counter()
        with opener.open(address) as response:
            response.read()
        times.append(1e3 * (time.perf_counter() - began))
    return times, 1e3 * (time.process_time() - cpu) / len(addresses)


def browser_times(address: str) -> list[float]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(address)
        page.wait_for_selector("#overview[data-showing='0']", timeout=120_000)
        return page.evaluate(TURN_PAGES)


def report(name: str, times: Sequence[float], cpu: float | None = None) -> bool:
    """Print a line, and say whether the times are within the limit."""
    median, slow = np.percentile(times, [50, 95])
    line = f"{name}: median {median:.0f} ms, 95th percentile {slow:.0f} ms"
    print(line if cpu is None else f"{line}, CPU {cpu:.0f} ms")
    return slow <= LIMIT


def main(hours: float = 24) -> None:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    duration, rng, passed = round(3600 * hours), np.random.default_rng(0), []
    with TemporaryDirectory() as name:
        store_result(seizure_day(Path(name, "long.edf"), duration), Path(name))
        server = make_server("127.0.0.1", 0, create_app(Session(name)), threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.port}"
        api = f"{address}/api/timelines/0"
        for kind, query in PAGES.items():
            pages = [
                f"{api}/page?start={start}&pixels=1600&highpass=1&lowpass=70&{query}"
                for start in rng.integers(duration - 60, size=40)
            ]
            passed.append(report(f"Page of {kind}", *timed(pages)))
        (wall,), cpu = timed([f"{api}/spectrogram?start=0&seconds={duration}"])
        print(f"Overview of {hours:g} h: {wall:.0f} ms, CPU {cpu:.0f} ms")
        if find_spec("playwright") and shutil.which("chromium"):
            passed.append(report("From key to drawn page, in Chromium", browser_times(address)))
        server.shutdown()
    if not all(passed):
        sys.exit(f"Some pages take over {LIMIT} ms.")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]))
