"""One vocabulary for lead names, and what a name says about a channel that is not ECG."""

import re
from collections.abc import Sequence
from typing import Literal

_LIMB = ["I", "II", "III", "aVR", "aVL", "aVF"]
_CHEST = [f"V{number}" for number in range(1, 10)] + [f"V{number}R" for number in range(1, 7)]
_BIPOLAR = [f"{kind}{n}" for kind in ("MCL", "MV", "CS", "CX", "CM", "CC") for n in range(1, 7)]
_OTHER = ["X", "Y", "Z", "V", "MLI", "MLII", "MLIII", "ES", "AS", "AI"]
_SYNONYMS = {"vx": "X", "vy": "Y", "vz": "Z", "frankx": "X", "franky": "Y", "frankz": "Z"}
for _number, _name in enumerate(_LIMB[:3], start=1):
    # D is for "derivation", in the Romance languages.
    _SYNONYMS |= {f"d{_number}": _name, f"d{_name.lower()}": _name, f"ml{_number}": f"ML{_name}"}
_VOCABULARY = {name.lower(): name for name in _LIMB + _CHEST + _BIPOLAR + _OTHER} | _SYNONYMS

_SEPARATORS = re.compile(r"[\s_.:()\[\]]+|(?<=\w)-")
_DECORATION = re.compile(r"^(mdc)?(e[ck]g)?(lead)?|(lead|e[ck]g|ref)$")
_NUMBERED = re.compile(r"e[ck]g(?:lead|ch|channel)?(\d*)")
_ANONYMOUS = re.compile(r"((ch|chan|channel|col|sig|signal|lead)?\d*|record.*signal\d+)")

# These patterns are matched against a name's words, in lower case.
_NEURAL = re.compile(r"eeg|eog|emg|meg|[lr]eog|[lr]oc|chin|fpz?|[fcpo]z|af|fc|cp|po|ft|tp")
_SCALP_SITE = re.compile(r"(eeg)?([fpot]\d{1,2}|c\d[am]\d)([a-z]{1,3}\d?)?")
_NOT_ECG = re.compile(
    r"(resp|pleth|press|accel|gyro|magnet|temp|therm|flow|airflow|snor|thora|abdo|mark|event|"
    r"trigger|batt|nasal|oxi|imped|annot|activ|posit|tibia|nbp|nibp|pace)\w*"
    r"|abp|art|bp|pap|cvp|icp|lap|rap|uap|ppg|bvp|pcg|scg|bcg|icg|eda|gsr|egg|ehg|acc[xyz]?|"
    r"spo|sao|co|etco|hr|hrv|rr|rri|ibi|pulse|status|thor|abd|leg|legs|cpap|sound|mic|light|"
    r"sine|square|ramp|pink|white"
)

Kind = Literal["ecg", "neural", "other", "anonymous", "unknown"]


def canonical_lead(name: str) -> str:
    """Spell a lead's name in the common vocabulary. An unknown name passes through."""
    return _known_lead(name) or " ".join(name.split())


def find_lead(name: str, leads: Sequence[str]) -> str | None:
    """The one of `leads` that a user means, in any case or spelling."""
    by_name = {lead.casefold(): lead for lead in leads}
    return by_name.get(name.casefold()) or by_name.get(canonical_lead(name).casefold())


def names_a_lead(name: str) -> bool:
    """Whether a name can only be an ECG lead's. X, I or AS could be anything."""
    lead = _known_lead(name)
    is_vague = lead in ("I", "X", "Y", "Z", "V", "ES", "AS", "AI")
    return lead is not None and (not is_vague or bool(re.search("e[ck]g|lead", name, re.I)))


def channel_kind(name: str) -> Kind:
    """Say what a channel holds, as far as its name tells."""
    if _known_lead(name):
        return "ecg"
    words = re.findall(r"[^\W\d_]+", name.lower())
    says_ecg = re.search("e[ck]g", name, re.IGNORECASE)  # EEG machines write "EEG EKG1"
    is_neural = any(map(_NEURAL.fullmatch, words)) or _SCALP_SITE.fullmatch(_compact(name))
    if is_neural and not says_ecg:
        return "neural"
    if any(map(_NOT_ECG.fullmatch, words)):
        return "other"
    if says_ecg:
        return "ecg"
    return "anonymous" if _ANONYMOUS.fullmatch(_compact(name)) else "unknown"


def _compact(name: str) -> str:
    return _SEPARATORS.sub("", name.lower())


def _known_lead(name: str) -> str | None:
    compact = _compact(name)
    if numbered := _NUMBERED.fullmatch(compact):
        return f"ECG{numbered[1]}"
    return _VOCABULARY.get(_DECORATION.sub("", compact))
