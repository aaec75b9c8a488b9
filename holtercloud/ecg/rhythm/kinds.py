"""The rhythms above the ventricles that the networks tell apart."""

# An atrial rhythm is named by its rate, as svt or as ectopic_atrial.
RHYTHMS = (
    *("sinus", "atrial", "junctional", "af", "flutter"),
    *("av_block_2_type_1", "av_block_2_type_2", "av_block_3"),
)
SINUS, ATRIAL, JUNCTIONAL, AF, FLUTTER, WENCKEBACH, TYPE_2, COMPLETE = range(len(RHYTHMS))
BLOCKS = (WENCKEBACH, TYPE_2, COMPLETE)
