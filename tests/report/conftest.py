from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statecls import Recording, StateSequence
from statecls._core.states import STATES, UNSCORED
from statecls.evaluation import Evaluation, score_decodings
from statecls.evaluation.scores import exported_states
from statecls.models import Decoding
from statecls.report.common import page
from statecls.stats import duration_table


class Document(HTMLParser):
    """What a reader sees of a page: its text, its elements, and its tables by title."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.tables, self.text, self._cell, self._style = [], {}, "", None, False
        self.feed(html)
        self.text = " ".join(self.text.split())

    def all(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def column(self, title, heading):
        headings, *rows = self.tables[title]
        return [row[headings.index(heading)] for row in rows]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._style = tag == "style"
        if tag == "table":
            self._rows = self.tables[self.all("div")[-1]["aria-label"]] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._cell = ""

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._rows[-1].append(" ".join(self._cell.split()))
            self._cell = None

    def handle_data(self, data):
        self.text += "" if self._style else data
        if self._cell is not None:
            self._cell += data


@pytest.fixture
def read_page():
    return lambda path="report.html": Document(Path(path).read_text(encoding="utf-8"))


@pytest.fixture
def unrendered(monkeypatch):
    """Skips the slow step of drawing figures, for tests that read only a page's text."""
    monkeypatch.setattr(page, "to_pngs", lambda figures, **options: [b""] * len(figures))


def in_turn(episodes):
    """(state, seconds) pairs, one after the other, as event rows."""
    onsets = np.cumsum([0, *(seconds for _, seconds in episodes)])
    return [(onsets[i], seconds, state) for i, (state, seconds) in enumerate(episodes)]


@pytest.fixture
def make_decoding():
    """A decoding of noise from (state, seconds) pairs, with posteriors of 0 and 1."""

    def make(predicted, labelled=(), *, name="night", patient=None, recording=None, states=STATES):
        if recording is None:
            samples = 10 * sum(seconds for _, seconds in predicted)
            recording = Recording(np.random.default_rng(0).normal(size=samples), 10)
        recording.events = in_turn(labelled)
        sequence = StateSequence(in_turn(predicted), recording.segments)
        onsets = np.concatenate([np.arange(a, b - 1.99, 2.0) for a, b in recording.segments])
        decoded = sequence.at(onsets + 1)
        posteriors = pd.DataFrame({s: decoded == s for s in states}, index=onsets, dtype=float)
        posteriors.loc[decoded == UNSCORED] = np.nan
        return Decoding(recording, patient or name, name, sequence, posteriors, 2.0)

    return make


@pytest.fixture
def make_evaluation():
    def make(*decodings, run_id=None):
        durations = duration_table(map(exported_states, decodings))
        return Evaluation(score_decodings(decodings), list(decodings), durations, [], None, run_id)

    return make
