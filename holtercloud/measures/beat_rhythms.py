"""The rhythm that each beat belongs to."""

import numpy as np

from holtercloud.measures import runs
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.rhythm_names import CODE, WITHOUT_S_BEATS
from holtercloud.measures.runs import RunSettings
from holtercloud.measures.series import Codes, Ints, chains, covered

PACED_BEATS = 3  # in a row


def rhythms_of_beats(analysed: Analysed, settings: RunSettings) -> Codes:
    """Each step overrules those before it."""
    code = np.full(len(analysed.time_s), CODE["sinus"], np.int8)

    def name(rhythm: str, first: Ints, last: Ints) -> None:
        code[covered(first, last, len(code))] = CODE[rhythm]

    v, s = runs.v_runs(analysed, settings), runs.s_runs(analysed, settings)
    for kind in ("v_trigeminy", "v_bigeminy"):
        name(kind, *runs.pattern(analysed, v, kind, settings))

    slow = (s.beats >= settings.run_beats) & ~s.fast
    junctional = analysed.under("junctional")[s.first]
    name("ectopic_atrial", s.first[slow & ~junctional], s.last[slow & ~junctional])
    name("junctional", s.first[slow & junctional], s.last[slow & junctional])
    name("svt", s.first[s.tachycardia], s.last[s.tachycardia])

    code = np.where(analysed.under(*WITHOUT_S_BEATS), analysed.underlying_code, code)

    slow = (v.beats >= settings.run_beats) & ~v.fast
    escape = analysed.under("av_block_3")
    code[covered(v.first[slow], v.last[slow], len(code)) & ~escape] = CODE["idioventricular"]
    name("vt", v.first[v.tachycardia], v.last[v.tachycardia])

    paced = np.flatnonzero(analysed.label == "/")
    first, last = chains(paced, np.diff(paced) == 1)
    enough = last - first + 1 >= PACED_BEATS
    name("paced", first[enough], last[enough])
    return code
