"""The state that each word in a label file stands for."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from statecls._core.annotations import CHANNEL_LINK
from statecls._core.states import (
    ARTIFACT,
    BURST,
    ICTAL,
    INTERICTAL,
    KNOWN_STATES,
    ONSET,
    POSTICTAL,
    SUPPRESSION,
    UNSCORED,
)
from statecls.errors import InputError

BACKGROUND = "background"
"""Means only "not a seizure". Unlike interictal, it includes the minutes after one."""

IGNORE, UNKNOWN = "ignore", "unknown"
START, END = "start", "end"

OWN_WORDS = {"*": "keep"}
"""As part of a mapping, keeps every unknown word, such as `awake`, as a state of that name."""

_SEIZURE_TYPES = (
    "focal|partial|generali[sz]ed|tonic|clonic|myoclonic|atonic|absence|convulsive|"
    "electrographic|electroclinical|clinical|subclinical|epileptic|eeg"
)

_STATE_WORDS = {
    ICTAL: rf"(({_SEIZURE_TYPES}) )*(seizures?|seiz|szr?|ictal)( ({_SEIZURE_TYPES}|event))*"
    r"|sz (foc|gen|uo)( .*)?|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|(g|fb)tcs?",
    POSTICTAL: r"pges|post ?ictal( generali[sz]ed)?( eeg)?( suppression)?",
    INTERICTAL: r"inter ?ictal|baseline",
    BACKGROUND: r"bckg|background|(no|non) ?(seizures?|sz)",
    ONSET: r"onset",
    UNSCORED: r"unscored",
    BURST: r"bursts?",
    SUPPRESSION: r"suppressions?",
    ARTIFACT: r"art[ie]facts?|artf",
}
"""The usual words for each state, including the seizure codes of SzCORE and TUSZ."""

_EDGE_WORDS = {
    START: r"onset|starts?|started|begins?|beginning|on",
    END: r"offset|ends?|ended|stops?|stopped|termination|off",
}
"""The words that make a label a marker of a start or an end, as in `seizure onset`."""

_MARKER_TYPE = re.compile(
    r"(?i)^\s*(comment|stimulus|response|marker|user ?defined|event|annotation|note)\s*[/:](?=.*\w)"
)
"""The type that BrainVision and others put before a marker's text, as in `Comment/Seizure`."""

_BOOKKEEPING = re.compile(r"new segment|((bad|edge) )?boundary|recording (starts|ends)")
"""Markers that a recorder or MNE writes about the file itself. They label nothing."""


class Meaning(NamedTuple):
    """A state, and whether the word marks only its `START` or its `END`."""

    state: str
    edge: str | None = None


class Vocabulary:
    """The usual words for states, and the user's `mapping`, which takes precedence."""

    def __init__(self, mapping: Mapping[str, str | None] | None = None) -> None:
        if not isinstance(mapping, Mapping | None):
            raise InputError(f"mapping={mapping!r} is no dict: give {{'their word': 'ictal'}}.")
        given = (mapping or {}).items()
        self._keeps_unknown = OWN_WORDS.items() <= given
        targets = {word: state for word, state in given if {word: state} != OWN_WORDS}
        # Beside `OWN_WORDS`, a word may be mapped to a state of the user's own.
        own = {w: s for w, s in targets.items() if self._keeps_unknown and _is_own_name(s)}
        self._renamed = {_normalise(w): " ".join(str(s).lower().split()) for w, s in own.items()}
        self._mapped = {
            _normalise(w): _parse_target(w, targets[w]) for w in targets if w not in own
        }
        self._cache: dict[str, Meaning] = {}

    def __call__(self, word: str) -> Meaning:
        """The meaning of `word`, whatever its case, punctuation, serial number and decoration."""
        if word not in self._cache:
            forms = dict.fromkeys([word, word.partition(CHANNEL_LINK)[0], _undecorated(word)])
            mapped = (self._mapped.get(_normalise(form)) for form in forms)
            usual = (meaning for meaning in map(self._look_up, forms) if meaning.state != UNKNOWN)
            self._cache[word] = next(filter(None, mapped), None) or next(usual, Meaning(UNKNOWN))
        return self._cache[word]

    def knows(self, word: str) -> bool:
        """Whether `word` is a usual or a mapped one."""
        return self(word).state != UNKNOWN

    def own_state(self, word: str) -> str | None:
        """`word` in lower case if `OWN_WORDS` keeps it as a state, and otherwise None.

        That applies to unknown words, and to `baseline`, which would otherwise be interictal.
        """
        name = " ".join(_undecorated(word).lower().split())
        if renamed := self._renamed.get(_normalise(name)):
            return renamed
        is_unclaimed = not self.knows(word) or (name == "baseline" and name not in self._mapped)
        return (
            name if self._keeps_unknown and is_unclaimed and name not in ("", "n/a", "-") else None
        )

    def _look_up(self, word: str) -> Meaning:
        """Look a word up without its numbers, and then as a state with a start or end word."""
        text = " ".join(re.sub(r"\d+", " ", _normalise(word)).split())
        if meaning := self._match_whole(text):
            return meaning
        if _BOOKKEEPING.fullmatch(text):
            return Meaning(IGNORE)
        for edge, pattern in _EDGE_WORDS.items():
            found = re.fullmatch(rf"(?:{pattern}) (?:of )?(.+)|(.+?) ?(?:{pattern})", text)
            subject = found and (found[1] or found[2])
            # `EEG onset`, `electrographic end` and a lone `offset` refer to a seizure.
            if subject in ("eeg", "electrographic") or (text == "offset" and edge == END):
                return Meaning(ICTAL, edge)
            if subject and (meaning := self._match_whole(subject)):
                return Meaning(meaning.state, edge)
        return Meaning(UNKNOWN)

    def _match_whole(self, text: str) -> Meaning | None:
        """The meaning of the whole of `text`, from the mapping or else the usual words."""
        usual = (
            Meaning(state) for state, pattern in _STATE_WORDS.items() if re.fullmatch(pattern, text)
        )
        return (self._mapped.get(text) if text else None) or next(usual, None)


def _undecorated(word: str) -> str:
    """A label without the marker type before it and the channel after it."""
    return _MARKER_TYPE.sub("", word.partition(CHANNEL_LINK)[0])


def _normalise(word: object) -> str:
    """Lower case, without punctuation. A question mark stays, so `seizure?` is not a seizure."""
    text = unicodedata.normalize("NFKC", str(word)).casefold()
    return " ".join(re.findall(r"[^\W_]+|\?", text)) or text.strip()


def _is_own_name(target: object) -> bool:
    """Whether a mapping's value is neither one of our states nor a likely misspelling of one."""
    if not isinstance(target, str) or not (first := _normalise(target).partition(" ")[0]):
        return False
    return not get_close_matches(first, [*KNOWN_STATES, BACKGROUND, IGNORE, "seizure"], cutoff=0.8)


def _parse_target(word: str, target: str | None) -> Meaning:
    """Check and parse the value of one entry of a mapping, such as `"ictal start"`."""
    state, _, edge = (IGNORE if target is None else _normalise(target)).partition(" ")
    if state not in (*KNOWN_STATES, BACKGROUND, IGNORE) or edge not in ("", START, END):
        raise InputError(
            f"The mapping turns {word!r} into {target!r}, which is no state: "
            f"use {', '.join(KNOWN_STATES)}, {BACKGROUND} or {IGNORE}."
        )
    return Meaning(state, edge or None)
