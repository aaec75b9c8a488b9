"""The variables of the corrections, the queue and the audit."""

from holtercloud.archive.schema.analysis import RECORDING
from holtercloud.archive.variables import Variable


def _text(name: str, long_name: str) -> Variable:
    return Variable(name, "str", "1", long_name)


def _seconds(name: str, long_name: str) -> Variable:
    return Variable(name, "float64", "s", long_name)


_DECIDED = (
    _text("decision", "name of the rows that were stored together, and are undone together"),
    Variable("step", "int64", "1", "orders the decisions: one more than the last that was stored"),
    _text("made_at", "when it was stored, in UTC and as ISO 8601"),
    _text("reviewer", "who decided"),
)
_SIGNAL = _text("signal", "fingerprint of the signal that it is about")

CORRECTIONS = (
    RECORDING,
    *_DECIDED,
    _text("action", "label, insert, delete, rhythm or undo"),
    _seconds("time_s", "time of the beat, or start of the span"),
    _seconds("end_s", "end of the span"),
    _text("value", "the label, the rhythm, or the decision that is undone"),
    _text("note", "the reviewer's remark"),
    _SIGNAL,
)

QUEUE = (
    RECORDING,
    Variable("rank", "int64", "1", "place in the recording's queue, from 1"),
    Variable("priority", "float64", "1", "doubt times effect; comparable across recordings"),
    _text("kind", "beats or rhythm"),
    _text("label", "the present label or rhythm"),
    Variable("times_s", "list of float64", "s", "times of a group's beats; empty for a rhythm"),
    _seconds("start_s", "first beat of the group, or start of the episode"),
    _seconds("end_s", "last beat of the group, or end of the episode"),
    _text("reason", "why it deserves a look"),
    _text("finding", "the same as label, or pause"),
)

SAMPLE = (
    Variable("item", "int64", "1", "place in the order of judging, from 1"),
    RECORDING,
    _text("finding", "what the results say: a label, a rhythm or pause"),
    _text("kind", "beat or span"),
    _seconds("start_s", "time of the beat, or start of the span"),
    _seconds("end_s", "the same, or its end"),
    _text("subject", "whose recording it is"),
    _SIGNAL,
)

VERDICTS = (
    Variable("item", "int64", "1", "the item of the sample"),
    *_DECIDED,
    _text("seen", "what the judge saw; missing where a verdict was taken back"),
)
