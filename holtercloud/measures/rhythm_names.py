"""The rhythms that a timeline can name."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Rhythm:
    name: str
    title: str
    meaning: str  # as in "time in ..."
    _: KW_ONLY
    needs_atria: bool = False  # the beats' times and labels cannot rule it out
    sustained: bool = False  # an episode of it goes on across a short stretch of noise

    def measure(self, ending: str) -> str:
        """The name of its time "s", share "pct", "episodes" or "longest_s"."""
        return f"rhythm_{self.name}_{ending}"


def _atrial(name: str, title: str, meaning: str) -> Rhythm:
    return Rhythm(name, title, meaning, needs_atria=True, sustained=True)


# A rhythm's code is its place here.
RHYTHMS = (
    Rhythm("sinus", "Sinus rhythm", "sinus rhythm", sustained=True),
    Rhythm("af", "Atrial fibrillation", "atrial fibrillation of any length", sustained=True),
    _atrial("flutter", "Atrial flutter", "atrial flutter"),
    Rhythm("svt", "Supraventricular tachycardia", "supraventricular tachycardia"),
    Rhythm("ectopic_atrial", "Ectopic atrial rhythm", "ectopic atrial rhythm", needs_atria=True),
    _atrial("junctional", "Junctional rhythm", "junctional rhythm"),
    Rhythm("idioventricular", "Idioventricular rhythm", "idioventricular rhythm"),
    Rhythm("vt", "Ventricular tachycardia", "ventricular tachycardia"),
    Rhythm("vf", "Suspected VF", "suspected ventricular flutter or fibrillation"),
    Rhythm("v_bigeminy", "Ventricular bigeminy", "ventricular bigeminy"),
    Rhythm("v_trigeminy", "Ventricular trigeminy", "ventricular trigeminy"),
    _atrial("av_block_2_type_1", "2° AV block, type 1", "second-degree AV block of type 1"),
    _atrial("av_block_2_type_2", "2° AV block, type 2", "second-degree AV block of type 2"),
    _atrial("av_block_3", "3° AV block", "third-degree AV block"),
    Rhythm("asystole", "Asystole", "asystole"),
    Rhythm("paced", "Paced rhythm", "ventricular pacing", sustained=True),
    Rhythm("noise", "Noise", "noise"),
)
NAMES = tuple(one.name for one in RHYTHMS)
CODE = {name: code for code, name in enumerate(NAMES)}

AV_BLOCKS = ("av_block_2_type_1", "av_block_2_type_2", "av_block_3")
ECTOPIC = ("svt", "ectopic_atrial", "junctional")  # their beats are S
# No beat is early in these, for none is due.
WITHOUT_S_BEATS = ("af", "flutter", *AV_BLOCKS)
UNDERLYING = ("sinus", *ECTOPIC, *WITHOUT_S_BEATS)  # the rhythms above the ventricles


@dataclass(frozen=True)
class NamedSpan:
    """A person's word on the rhythm from `start_s` up to `end_s`."""

    start_s: float
    end_s: float
    rhythm: str
