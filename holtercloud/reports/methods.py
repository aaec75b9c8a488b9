"""A paper's paragraph of methods, from what the archive says was done."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from holtercloud._settings import AnalysisSettings
from holtercloud.measures.settings import MeasureSettings
from holtercloud.reports.wording import number
from holtercloud.review.audit import DECOYS

_DETECTORS = {
    "fused": "its default detector",
    "vote": "Krasteva's vote of the leads",
    "wavelet": "Begum's wavelet method",
}
_CLASSIFIERS = {
    "model": "its neural network",
    "rules": "Krasteva's rules",
    "begum": "Begum's rules",
}
# Each is said where the version that measured had the settings that it names.
_DEFINITIONS = (
    "Atrial fibrillation was counted in episodes of at least {af_episode_s:g} s.",
    "A pause was an interval of at least {pause_s:g} s.",
    "Ventricular tachycardia was {v_tachycardia_beats} or more ventricular beats at "
    "{v_tachycardia_bpm:g} bpm or more, and supraventricular tachycardia {s_tachycardia_beats} or "
    "more supraventricular beats at {s_tachycardia_bpm:g} bpm or more.",
    "Heart rate variability was taken from normal-to-normal intervals of {nn_range_ms[0]:g} to "
    "{nn_range_ms[1]:g} ms that were within a factor of {nn_ratio:g} of their running median.",
    "A recording was flagged for quality if less than {least_analysable_pct:g}% of it was "
    "analysable, or more than {most_unclassified_pct:g}% of its beats were unclassified, among "
    "other checks.",
)


def methods(cohort: pd.DataFrame, audit: pd.DataFrame | None) -> str:
    """`cohort` is the summary's table, and `audit` has a row per finding."""
    sentences: list[str] = []
    for (software, settings), rows in cohort.groupby(["software", "settings"]):
        sentences += _analysis(rows, str(software), json.loads(str(settings)))
    if flagged := int((~cohort["quality_ok"]).sum()):
        sentences.append(f"The statistics leave out {_some(flagged, 'flagged recording')}.")
    sentences.append(_review(cohort))
    if audit is not None:
        sentences += _audit(audit)
    return " ".join(sentences)


def _some(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'s' * bool(count != 1)}"


def _analysis(rows: pd.DataFrame, software: str, settings: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"Holtercloud {software} analysed {_some(len(rows), 'recording')} of "
        f"{_some(rows['subject'].nunique(), 'subject')} "
        f"({number(rows['duration_s'].sum() / 3600, 1)} hours, "
        f"{_some(rows['beats'].sum(), 'beat')})."
    )
    if settings["beats_from"]:
        yield f"Beats and their labels were taken from the .{settings['beats_from']} annotations."
    else:
        yield (
            f"Beats were found by {_DETECTORS[settings['detector']]} in "
            f"{', '.join(settings['leads'] or ['all leads'])}, and labelled by "
            f"{_CLASSIFIERS[settings['classifier']]}."
        )
    said = ["{detector}", "{classifier}", "{leads}", "{beats_from}"]
    for definition in _DEFINITIONS:
        try:
            yield definition.format_map(settings["measures"])
            said.append(definition)
        except KeyError:
            continue
    usual = AnalysisSettings().model_dump(mode="json") | MeasureSettings().model_dump(mode="json")
    others = [
        f"{name} = {json.dumps(value)}"
        for name, value in {**settings, **settings["measures"]}.items()
        if value != usual.get(name, value) and not any(f"{{{name}" in one for one in said)
    ]
    yield f"All other settings were the defaults{', except ' * bool(others)}{', '.join(others)}."


def _review(cohort: pd.DataFrame) -> str:
    if "corrections" not in cohort or not (reviewed := cohort[cohort["corrections"] > 0]).size:
        return "The results were not corrected."
    ectopic = cohort["beats_v"] + cohort["beats_s"]
    share = ""
    if (cohort["reviewed_pct"] * ectopic).sum() > 0:
        share_pct = (cohort["reviewed_pct"] * ectopic).sum() / ectopic.sum()
        share = (
            f", with decisions on about {number(share_pct)}% of the cohort's ventricular and "
            "supraventricular beats"
        )
    return f"The results of {_some(len(reviewed), 'recording')} were reviewed{share}."


def _audit(audit: pd.DataFrame) -> Iterator[str]:
    findings = audit[~audit["finding"].isin(DECOYS) & (audit["judged"] > 0)]
    if findings.empty:
        return
    judged, drawn = int(audit["judged"].sum()), int(audit["drawn"].sum())
    part = f"; the first {number(judged)} of its {number(drawn)} items were judged" * (
        judged < drawn
    )
    yield (
        f"A random sample of the findings of all recordings (seed {audit.attrs['seed']}) was shown "
        f"without its labels, mixed with normal ECG{part}."
    )
    shares = []
    for row in findings.itertuples():
        interval = f"; 95% CI {row.ci_low_pct:.1f} to {row.ci_high_pct:.1f}"
        name = row.title if row.title[1].isupper() else row.title[0].lower() + row.title[1:]
        shares.append(
            f"{row.ppv_pct:.1f}% for {name} "
            f"({row.right} of {row.judged}{interval * bool(pd.notna(row.ci_low_pct))})"
        )
    yield f"The positive predictivity was {', '.join(shares)}."
    yield (
        "Items that could not be judged counted as wrong, and the intervals allow for clustering "
        "by subject (Korn and Graubard's method)."
    )
