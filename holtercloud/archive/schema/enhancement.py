"""The variables of enhancement.zarr. A target is a kind of atypical beat that a lead emphasizes."""

from holtercloud.archive.schema.signal import LEAD
from holtercloud.archive.variables import Variable

KINDS = ("typical", "atypical")
# The prefix of a ratio and a gain, and the beats that they were measured on.
JUDGED_ON = {
    "": "the fitted beats",
    "other_typical_": "the fitted atypical beats against typical ones that were not fitted",
    "held_out_": "beats that were not fitted",
}


def _each_target(name: str, dtype: str, units: str, long_name: str, *dims: str) -> Variable:
    return Variable(name, dtype, units, long_name, ("target", *dims))


ENHANCEMENT = (
    LEAD,
    Variable("criterion", "str", "1", "area, magnitude or slope", ("criterion",)),
    Variable("kind", "str", "1", "typical or atypical", ("kind",)),
    _each_target("family", "int16", "1", "family of the beats; −1 for a zone without one", "kind"),
    _each_target("label", "str", "1", "label of the beats; empty for a zone without one", "kind"),
    _each_target("start_s", "float64", "s", "first sample of the first fitted zone", "kind"),
    _each_target("end_s", "float64", "s", "last sample of that zone", "kind"),
    _each_target("fitted_beats", "int64", "1", "beats that the lead was fitted to", "kind"),
    _each_target("held_out_beats", "int64", "1", "other beats that it was judged on", "kind"),
    _each_target("coefficients", "float64", "1", "weights, of unit length", "criterion", "lead"),
    _each_target("method", "str", "1", "the search that ran, or single", "criterion"),
    _each_target("points", "int64", "1", "leads that the search tried", "criterion"),
    *(
        _each_target(f"{prefix}{name}", "float64", "1", f"{text}, on {beats}", "criterion")
        for prefix, beats in JUDGED_ON.items()
        for name, text in (
            ("ratio", "median atypical size over median typical size"),
            ("gain", "that ratio over the best single lead's"),
        )
    ),
)
