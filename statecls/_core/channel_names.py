"""What a channel's name says: its electrode, its reference, and whether it records the brain."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
"""The four 10-20 electrodes that the 10-10 system renamed."""

REFERENCES = ("", "LE", "AVG", "LAP")
"""The recorder's own reference (also written `Ref`), linked ears, average and Laplacian."""

_REFERENCE_SPELLINGS = {
    **{reference: reference for reference in REFERENCES},
    "REF": "",
    **dict.fromkeys(["AV", "AVE", "AVR", "AR", "CAR"], "AVG"),
}
_EARS = ("A1", "A2", "M1", "M2")
_PREFIX = re.compile(r"^(?:[si]?EEG|ECoG|POL)[\s_:-]+(?=\S)", re.IGNORECASE)
_DASH = re.compile("[-:\u2010-\u2015\u2212]")
_CONTACT = re.compile(r"(.*?)[\s_-]*(?<!\d)(\d{1,9})", re.DOTALL)
_REPEAT = re.compile(r"#|\d.*-.*-\d+$")
_SCALP = re.compile(
    r"NZ|(?:FP|I)[Z12]|O(?:[Z129]|10)|(?:AF|F|P|PO)(?:[Z1-9]|10)|(?:FC|C|CP)[Z1-6]"
    r"|(?:FT|TP)(?:[789]|10)|T(?:[1-9]|10)|(?:A|M|SP|PG|CB)[12]"
)

_DUMMY = re.compile(r"[-._\s]*|[-.]+-\d+|\$.*")
_OTHER_ANYWHERE = re.compile(r"E[CKOM]G|S[PA]O2|ETCO2")
_OTHER_WORD = re.compile(
    r"(?:RESP|RESPIRATION|RESPIRATORY|BREATH|EFFORT|(?:AIR)?FLOW|NASAL|THORAX|CHEST|ABDOMEN"
    r"|SNORE|SNORING|CHIN|LEG|PLETH?|PULSE|PULSERATE|HEART|HEARTRATE|OSAT|CO2|TEMPERATURE|GSR"
    r"|PHOTIC|IBI|BURSTS|SUPPR|MARK|MARKERS?|EVENTS?|TRIGGERS?|STATUS|ANNOTATIONS?|STI|STIM"
    r"|DC|AUX|ANALOG|DIGITAL|ERGO?|ACCEL|ACCELEROMETER|GYRO|BATTERY|COUNTER|TIMESTAMPS?|VNS"
    r"|UNUSED|EMPTY|DUMMY)\d*|EXG\d+"
)
# With a number, each of these could be a contact: HR1 in the hippocampus, LOC1 lateral occipital.
_OTHER_ALONE = re.compile(
    r"(?:HR|PR|BP|MKR?|TRIG|LOC|ROC|LUC|RLC|LUE|RAE|ABDO?|THOR?|E|GND|ACC ?[XYZ]"
    r"|TEMP(?: (?:RECTAL|ORAL|BODY|SKIN|CORE))?)[+]?(?:-\D.*|-)?|MKR\d?[+-].*"
)


class Derivation(NamedTuple):
    """The electrode that a channel records, and the electrode or reference it is measured against.

    Both are in capitals, without spaces or leading zeros. `label` is the electrode as written.
    """

    electrode: str
    reference: str
    label: str

    def modern(self) -> "Derivation":
        """The same with 10-10 names."""
        electrode, reference = (MODERN_NAMES.get(name, name) for name in self[:2])
        return Derivation(electrode, reference, self.label)


def parse(name: str) -> Derivation:
    """`EEG Fp1-Ref` is FP1 against the recorder's reference; `LA01-02` is LA1 against LA2."""
    text = _bare(name)
    parts = [_bare(part) for part in _DASH.split(text)]
    if len(parts) == 1 and all(map(_is_electrode_or_reference, text.split("_"))):
        parts = text.split("_")
    if len(parts) > 1 and parts[0] and parts[-1].upper() in _REFERENCE_SPELLINGS:
        label = "-".join(parts[:-1])
        return Derivation(_key(label), _REFERENCE_SPELLINGS[parts[-1].upper()], label)
    if len(parts) == 2 and all(contact(part) or _SCALP.fullmatch(part.upper()) for part in parts):
        first, second = map(_key, parts)
        if second.isdecimal() and (numbered := contact(first)):
            second = numbered[0] + second
        return Derivation(first, second, parts[0])
    return Derivation(_key(text), "", text)


def contact(electrode: str) -> tuple[str, int] | None:
    """The lead and number of a numbered contact: `("LA", 3)` for `LA3`."""
    match = _CONTACT.fullmatch(electrode)
    if not match or _REPEAT.search(electrode):
        return None
    return match[1] + "_" * match[1][-1:].isdecimal(), int(match[2])


def leads(derivations: Iterable[Derivation]) -> dict[str, set[int]]:
    """The contact numbers of each depth, strip or grid electrode.

    Leads are often named like scalp electrodes. `C1` ... `C8` is a lead, as the scalp has no
    `C7`. `F1` ... `F6` is a lead unless a midline or frontopolar scalp electrode is present.
    """
    names = {name for derivation in derivations for name in derivation[:2]}
    numbers: dict[str, set[int]] = defaultdict(set)
    for lead, number in filter(None, map(contact, names)):
        numbers[lead].add(number)
    found = {
        lead: present
        for lead, present in numbers.items()
        if not all(_SCALP.fullmatch(f"{lead}{number}") for number in present)
        or (lead == "T" and {3, 4, 7, 8} <= present)
    }
    midline = any(name.endswith("Z") and _SCALP.fullmatch(name) for name in names)
    if midline or ("FP" in numbers and "FP" not in found):
        return found
    return found | {lead: present for lead, present in numbers.items() if {1, 2, 3} <= present}


def scalp_electrodes(derivations: Sequence[Derivation]) -> set[str]:
    """The 10-10 electrodes among these, without the contacts that only look like them."""
    contacts = {f"{lead}{n}" for lead, numbers in leads(derivations).items() for n in numbers}
    names = {name for derivation in derivations for name in derivation[:2]}
    return set(filter(_SCALP.fullmatch, names)) - contacts


def bipolar_flags(derivations: Sequence[Derivation]) -> list[bool]:
    """Whether each is measured against a neighbour, not an ear or a reference that most share."""
    counts = Counter(derivation.reference for derivation in derivations)
    shared = {name for name, count in counts.items() if count > max(len(derivations) / 2, 2)}
    shared |= {*REFERENCES, *scalp_electrodes(derivations).intersection(_EARS)}
    return [derivation.reference not in shared for derivation in derivations]


def is_brain_name(name: str) -> bool:
    """False for ECG, EOG, EMG, respiration, markers, dummies and the like; True if in doubt."""
    text = _bare(re.sub(r"#\d+$", "", name)).upper()
    words = re.findall(r"[^\W_]+", text)
    return not (
        _DUMMY.fullmatch(text)
        or _OTHER_ANYWHERE.search(text)
        or _OTHER_ALONE.fullmatch(text.replace("_", " "))
        or any(map(_OTHER_WORD.fullmatch, words))
    )


def _bare(name: str) -> str:
    return _PREFIX.sub("", name.strip()).rstrip(". ")


def _key(electrode: str) -> str:
    numbered = contact(electrode)
    return "".join((f"{numbered[0]}{numbered[1]}" if numbered else electrode).upper().split())


def _is_electrode_or_reference(text: str) -> bool:
    return text.upper() in _REFERENCE_SPELLINGS or bool(_SCALP.fullmatch(text.upper()))
