"""The variables of signal.zarr and annotations.parquet."""

from holtercloud.archive.variables import Variable

LEAD = Variable("lead", "str", "1", "lead name in the common vocabulary", ("lead",))

SAMPLES = Variable("adc", "int16 or int32", "1", "the source's integers", ("lead", "time"))

DESCRIPTION = (
    LEAD,
    Variable("source_name", "str", "1", "lead name as the source spells it", ("lead",)),
    Variable(
        "repeat", "int32", "1", "times that each sample of a slower lead is stored", ("lead",)
    ),
    Variable("span_start", "int64", "1", "first sample to which a calibration applies", ("span",)),
    Variable("gain", "float64", "1/mV", "converter steps per mV", ("lead", "span")),
    Variable("baseline", "float64", "1", "the stored value of 0 mV", ("lead", "span")),
    Variable(
        "adc_limits", "float64", "1", "lowest and highest converter value", ("lead", "span", "end")
    ),
)

ANNOTATIONS = (
    Variable("annotator", "str", "1", "extension of the annotation file"),
    Variable("sample", "int64", "1", "sample number"),
    Variable("symbol", "str", "1", "WFDB annotation code"),
    Variable("subtype", "int16", "1", "WFDB subtype field"),
    Variable("channel", "int16", "1", "WFDB chan field"),
    Variable("number", "int16", "1", "WFDB num field"),
    Variable("note", "str", "1", "rhythm code, such as (AFIB"),
)
