"""Parsing channel names: the electrode, the reference, and whether it records the brain."""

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
"""The signal type that many recorders put before the name, as in `EEG Fp1`."""

_DASH = re.compile("[-:\u2010-\u2015\u2212]")
"""What separates the two electrodes of a pair: a colon, or any kind of dash."""

_CONTACT = re.compile(r"(.*?)[\s_-]*(?<!\d)(\d{1,9})", re.DOTALL)
"""A lead's name followed by a contact number, as in `LA3` or `Grid_12`."""

_REPEAT_SUFFIX = re.compile(r"#|\d.*-.*-\d+$")
"""The suffix of a repeated name, as in `T8-P8#2` or MNE's `T8-P8-1`. It is not a contact number."""

_SCALP = re.compile(
    r"NZ|(?:FP|I)[Z12]|O(?:[Z129]|10)|(?:AF|F|P|PO)(?:[Z1-9]|10)|(?:FC|C|CP)[Z1-6]"
    r"|(?:FT|TP)(?:[789]|10)|T(?:[1-9]|10)|(?:A|M|SP|PG|CB)[12]"
)
"""The 10-20 and 10-10 electrodes, and the ear, mastoid and other extra ones."""

_ZERO_FOR_O = re.compile(r"(?:^|(?<=-)|(?<=EEG ))0(?=[12](?:-|\.*$))")
"""The zero in `01-Ref` or `P7-01`, which may be meant as the letter O."""

_MIN_SCALP_ELECTRODES = 3

_DUMMY = re.compile(r"[-._\s]*|[-.]+-\d+|\$.*")
"""Placeholders for unused inputs: blank, only punctuation, or starting with `$`."""

_NON_BRAIN_SUBSTRING = re.compile(r"E[CKOM]G|S[PA]O2|ETCO2")
"""Abbreviations that mark a channel as non-brain wherever they occur in its name."""

_NON_BRAIN_WORD = re.compile(
    r"(?:RESP|RESPIRATION|RESPIRATORY|BREATH|EFFORT|(?:AIR)?FLOW|NASAL|THORAX|CHEST|ABDOMEN"
    r"|SNORE|SNORING|CHIN|LEG|PLETH?|PULSE|PULSERATE|HEART|HEARTRATE|OSAT|CO2|TEMPERATURE|GSR"
    r"|PHOTIC|IBI|BURSTS|SUPPR|MARK|MARKERS?|EVENTS?|TRIGGERS?|STATUS|ANNOTATIONS?|STI|STIM"
    r"|DC|AUX|ANALOG|DIGITAL|ERGO?|ACCEL|ACCELEROMETER|GYRO|BATTERY|COUNTER|TIMESTAMPS?|VNS"
    r"|UNUSED|EMPTY|DUMMY|ACCELERATION|GYROSCOPE|MAGNETOMETER|QUATERNION|ACTIGRAPHY|MOVEMENT"
    r"|MOTION|POSITION|LIGHT|SOUND|AUDIO|MICROPHONE|VIDEO|SYNC|TTL|IMPEDANCE|RSSI|PRESSURE|NIBP"
    r"|CPAP|CANNULA|THERMISTOR|THERMOCOUPLE|OXIMETRY|SATURATION|SUBMENTAL|MASSETER|DELTOID"
    r"|TIBIALIS|HYPNOGRAM)\d*|EXG\d+|(?:ACC|ACCEL|GYRO?|MAG)[XYZ]|CQ"
)
"""Words that mark a channel as non-brain if they are a whole word of its name."""

# These count only as the whole name. With a number, each could be a contact: HR1 in the
# hippocampus, LOC1 lateral occipital.
_NON_BRAIN_NAME = re.compile(
    r"(?:HR|PR|BP|MKR?|TRIG|LOC|ROC|LUC|RLC|LUE|RAE|ABDO?|THOR?|E|GND|(?:ACC|GYR|MAG) [XYZ]"
    r"|[XYZ][ -]?(?:ACC|AXIS)|ACTIVITY|POS|MIC|PPG|BVP|EDA|PTT|ABP|ICP|CVP|SIGNAL ?STR(?:ENGTH)?"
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
        """The same derivation with 10-10 names: T7, T8, P7 and P8 for T3, T4, T5 and T6."""
        electrode, reference = (MODERN_NAMES.get(name, name) for name in self[:2])
        return Derivation(electrode, reference, self.label)


def parse(name: str) -> Derivation:
    """Split a channel name into its electrode and its reference.

    `EEG Fp1-Ref` is FP1 against the recorder's reference; `LA01-02` is LA1 against LA2.
    """
    text = _strip_decoration(name)
    parts = [_strip_decoration(part) for part in _DASH.split(text)]
    # An underscore separates only known names (`Fp1_F7`), as it also occurs inside others.
    if len(parts) == 1 and all(map(_is_electrode_or_reference, text.split("_"))):
        parts = text.split("_")
    # A referential channel, such as `Fp1-Ref` or `C3-AVG`.
    if len(parts) > 1 and parts[0] and parts[-1].upper() in _REFERENCE_SPELLINGS:
        label = "-".join(parts[:-1])
        return Derivation(_normalise(label), _REFERENCE_SPELLINGS[parts[-1].upper()], label)
    # A bipolar channel. The second contact may be given by its number alone.
    if len(parts) == 2 and all(contact(part) or _SCALP.fullmatch(part.upper()) for part in parts):
        first, second = map(_normalise, parts)
        if second.isdecimal() and (numbered := contact(first)):
            second = numbered[0] + second
        return Derivation(first, second, parts[0])
    return Derivation(_normalise(text), "", text)


def parse_all(names: Iterable[str]) -> list[Derivation]:
    """`parse` the names of one recording, in which `01` and `02` may be typed for O1 and O2.

    They are taken so only among scalp electrodes, and if no other electrode is a bare number.
    """
    names = list(names)
    parsed = [parse(name) for name in names]
    electrodes = {name for derivation in parsed for name in derivation[:2]}
    numbers = {name for name in electrodes if name.isdecimal()}
    if numbers - {"1", "2"} or not any(map(_ZERO_FOR_O.search, names)):
        return parsed
    scalp = scalp_electrodes(parsed)
    if len(scalp) < _MIN_SCALP_ELECTRODES:
        return parsed
    respelled = [parse(_ZERO_FOR_O.sub("O", name)) for name in names]
    stored = {derivation[:2] for derivation in parsed}
    # In `LA01-02` the zero is a zero. And beside a channel called O1, `01` is some other input.
    return [
        new if new.electrode in {*scalp, "O1", "O2"} and new[:2] not in stored else old
        for old, new in zip(parsed, respelled, strict=True)
    ]


def contact(electrode: str) -> tuple[str, int] | None:
    """The lead and number of a numbered contact: `("LA", 3)` for `LA3`."""
    match = _CONTACT.fullmatch(electrode)
    if not match or _REPEAT_SUFFIX.search(electrode):
        return None
    # If the lead's name ends in a digit, an underscore keeps it apart from the contact number.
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
    certain = {
        lead: present
        for lead, present in numbers.items()
        if not all(_SCALP.fullmatch(f"{lead}{number}") for number in present)
        or (lead == "T" and {3, 4, 7, 8} <= present)  # On the scalp, T3 and T7 are one electrode.
    }
    has_midline = any(name.endswith("Z") and _SCALP.fullmatch(name) for name in names)
    if has_midline or ("FP" in numbers and "FP" not in certain):
        return certain
    return certain | {lead: present for lead, present in numbers.items() if {1, 2, 3} <= present}


def scalp_electrodes(derivations: Sequence[Derivation]) -> set[str]:
    """The scalp electrodes in `derivations`, without intracranial contacts named like them."""
    contacts = {f"{lead}{n}" for lead, numbers in leads(derivations).items() for n in numbers}
    names = {name for derivation in derivations for name in derivation[:2]}
    return set(filter(_SCALP.fullmatch, names)) - contacts


def bipolar_flags(derivations: Sequence[Derivation]) -> list[bool]:
    """Whether each derivation is bipolar.

    It is not if its reference is a named one such as `AVG`, an ear, or an electrode that most of
    the channels share.
    """
    counts = Counter(derivation.reference for derivation in derivations)
    common_references = {
        name for name, count in counts.items() if count > max(len(derivations) / 2, 2)
    }
    common_references |= {*REFERENCES, *scalp_electrodes(derivations).intersection(_EARS)}
    return [derivation.reference not in common_references for derivation in derivations]


def is_brain_name(name: str) -> bool:
    """False for ECG, EOG, EMG, respiration, markers, dummies and the like; True if in doubt."""
    text = _strip_decoration(re.sub(r"#\d+$", "", name)).upper()
    words = re.findall(r"[^\W_]+", text)
    return not (
        _DUMMY.fullmatch(text)
        or _NON_BRAIN_SUBSTRING.search(text)
        or _NON_BRAIN_NAME.fullmatch(text.replace("_", " "))
        or any(map(_NON_BRAIN_WORD.fullmatch, words))
    )


def _strip_decoration(name: str) -> str:
    """The name without a prefix such as `EEG` and without trailing dots."""
    return _PREFIX.sub("", name.strip()).rstrip(". ")


def _normalise(electrode: str) -> str:
    """The spelling in which names are compared: capitals, no spaces, no leading zeros."""
    numbered = contact(electrode)
    return "".join((f"{numbered[0]}{numbered[1]}" if numbered else electrode).upper().split())


def _is_electrode_or_reference(text: str) -> bool:
    return text.upper() in _REFERENCE_SPELLINGS or bool(_SCALP.fullmatch(text.upper()))
