"""What the words in a file of labels mean."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from statecls._core.states import (
    ARTIFACT,
    BURST,
    ICTAL,
    INTERICTAL,
    ONSET,
    POSTICTAL,
    STATES,
    SUPPRESSION,
    UNSCORED,
)
from statecls.errors import InputError

KNOWN_STATES = (*STATES, UNSCORED, BURST, SUPPRESSION, ARTIFACT)

BACKGROUND = "background"
"""Not a seizure, and no more than that: the minutes after one are background too."""

IGNORE, UNKNOWN = "ignore", "unknown"
START, END = "start", "end"

OWN_WORDS = {"*": "keep"}
"""In a mapping: every other word that marks a stretch is a state of that name, such as `awake`."""

_KINDS = (
    "focal|partial|generali[sz]ed|tonic|clonic|myoclonic|atonic|absence|convulsive|"
    "electrographic|electroclinical|clinical|subclinical|epileptic|eeg"
)
_WORDS = {
    ICTAL: rf"(({_KINDS}) )*(seizures?|seiz|szr?|ictal)( ({_KINDS}|event))*|sz (foc|gen|uo)( .*)?"
    r"|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|(g|fb)tcs?",
    POSTICTAL: r"pges|post ?ictal( generali[sz]ed)?( eeg)?( suppression)?",
    INTERICTAL: r"inter ?ictal|baseline",
    BACKGROUND: r"bckg|background|(no|non) ?(seizures?|sz)",
    ONSET: r"onset",
    UNSCORED: r"unscored",
    BURST: r"bursts?",
    SUPPRESSION: r"suppressions?",
    ARTIFACT: r"art[ie]facts?|artf",
}
_EDGES = {
    START: r"onset|starts?|started|begins?|beginning|on",
    END: r"offset|ends?|ended|stops?|stopped|termination|off",
}


class Meaning(NamedTuple):
    """A state, and whether the word marks only its `START` or its `END`."""

    state: str
    edge: str | None = None


class Vocabulary:
    """The usual words for states, and the user's `mapping`, which comes before them."""

    def __init__(self, mapping: Mapping[str, str | None] | None = None) -> None:
        if not isinstance(mapping, Mapping | None):
            raise InputError(f"mapping={mapping!r} is no dict: give {{'their word': 'ictal'}}.")
        given = (mapping or {}).items()
        self._keeps = OWN_WORDS.items() <= given
        self._mapped = {
            _plain(w): _target(w, state) for w, state in given if {w: state} != OWN_WORDS
        }
        self._met: dict[str, Meaning] = {}

    def __call__(self, word: str) -> Meaning:
        """The meaning of `word`, whatever its letter case, punctuation and serial number."""
        if word not in self._met:
            self._met[word] = self._mapped.get(_plain(word)) or self._look_up(word)
        return self._met[word]

    def knows(self, word: str) -> bool:
        """Whether `word` is a usual or a mapped one."""
        return self(word).state != UNKNOWN

    def own_state(self, word: str) -> str | None:
        """`word` in lower case, if `OWN_WORDS` makes it a state. `baseline` then is one too."""
        name = " ".join(word.lower().split())
        is_free = not self.knows(word) or (name == "baseline" and name not in self._mapped)
        return name if self._keeps and is_free and name not in ("", "n/a", "-") else None

    def _look_up(self, word: str) -> Meaning:
        text = " ".join(re.sub(r"\d+", " ", _plain(word)).split())
        if meaning := self._whole(text):
            return meaning
        for edge, pattern in _EDGES.items():
            found = re.fullmatch(rf"(?:{pattern}) (?:of )?(.+)|(.+?) ?(?:{pattern})", text)
            subject = found and (found[1] or found[2])
            if subject in ("eeg", "electrographic") or (text == "offset" and edge == END):
                return Meaning(ICTAL, edge)
            if subject and (meaning := self._whole(subject)):
                return Meaning(meaning.state, edge)
        return Meaning(UNKNOWN)

    def _whole(self, text: str) -> Meaning | None:
        usual = (Meaning(state) for state, words in _WORDS.items() if re.fullmatch(words, text))
        return (self._mapped.get(text) if text else None) or next(usual, None)


def _plain(word: object) -> str:
    """Lower case, without punctuation. A question mark stays: `seizure?` is no seizure."""
    text = unicodedata.normalize("NFKC", str(word)).casefold()
    return " ".join(re.findall(r"[^\W_]+|\?", text)) or text.strip()


def _target(word: str, target: str | None) -> Meaning:
    state, _, edge = (IGNORE if target is None else _plain(target)).partition(" ")
    if state not in (*KNOWN_STATES, BACKGROUND, IGNORE) or edge not in ("", START, END):
        raise InputError(
            f"The mapping turns {word!r} into {target!r}, which is no state: "
            f"use {', '.join(KNOWN_STATES)}, {BACKGROUND} or {IGNORE}."
        )
    return Meaning(state, edge or None)
