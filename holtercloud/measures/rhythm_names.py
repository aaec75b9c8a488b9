"""The rhythms that a timeline can name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rhythm:
    name: str
    title: str
    meaning: str  # as in "time in ..."
    needs_signal: bool = False  # the beats' times and labels cannot rule it out


# A rhythm's code is its place here.
RHYTHMS = (
    Rhythm("sinus", "Sinus rhythm", "sinus rhythm"),
    Rhythm("af", "Atrial fibrillation", "atrial fibrillation of any length"),
    Rhythm("flutter", "Atrial flutter", "atrial flutter", True),
    Rhythm("svt", "Supraventricular tachycardia", "supraventricular tachycardia"),
    Rhythm("ectopic_atrial", "Ectopic atrial rhythm", "ectopic atrial rhythm", True),
    Rhythm("junctional", "Junctional rhythm", "junctional rhythm", True),
    Rhythm("idioventricular", "Idioventricular rhythm", "idioventricular rhythm"),
    Rhythm("vt", "Ventricular tachycardia", "ventricular tachycardia"),
    Rhythm("vf", "Suspected VF", "suspected ventricular flutter or fibrillation", True),
    Rhythm("v_bigeminy", "Ventricular bigeminy", "ventricular bigeminy"),
    Rhythm("v_trigeminy", "Ventricular trigeminy", "ventricular trigeminy"),
    Rhythm("av_block_2_type_1", "2° AV block, type 1", "second-degree AV block of type 1", True),
    Rhythm("av_block_2_type_2", "2° AV block, type 2", "second-degree AV block of type 2", True),
    Rhythm("av_block_3", "3° AV block", "third-degree AV block", True),
    Rhythm("asystole", "Asystole", "asystole"),
    Rhythm("paced", "Paced rhythm", "ventricular pacing"),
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
