"""All that the detector and the classifier learn from. MIT-BIH DS2 is never read."""

from dataclasses import dataclass, field, replace

import numpy as np

from training import datasets
from training.material.artefact import Artefacts, read_artefacts
from training.material.rhythms import ventricular_complexes
from training.material.strips import Strip, read_signal, read_strip
from training.material.weak_labels import handling_artefact, sinus_strip, sure_strip

VENTRICULAR = {"VPB", "PVC"}
WIDE_BY_TURNS = {"PACE", "WPW", "AVB", "3AVB", "AFIB"}  # findings that leave a beat's origin open


@dataclass(frozen=True)
class Material:
    holters: list[Strip]  # with their annotators' beats
    resting: dict  # each record's strip of many leads
    artefacts: Artefacts
    donors: list
    hand_held: dict = field(default_factory=dict)  # each record's strip, and its diagnosis


def annotated_material(held_out=()):
    """Record 118 is left out, since the Noise Stress Test records are made from it."""
    records = datasets.development_records() + datasets.records("edb") + datasets.records("nsrdb")
    holters = [read_strip(one) for one in records if one.name not in {"118", *held_out}]
    resting = {record: read_strip(record, "ii") for record in datasets.records("ludb")}
    return Material(holters, resting, read_artefacts(), ventricular_complexes(holters))


def hand_held_strips(fifths, network):
    """Each record's strip and diagnosis. A strip that could not be labelled has no known beats."""
    strips = {}
    for record, diagnosis in datasets.hand_held(fifths).items():
        signal, strip = read_signal(record), None
        if diagnosis == "normal":
            strip = sinus_strip(signal, network)
        elif diagnosis != "noisy":
            strip = sure_strip(signal, network, None)
        if strip is None:
            nowhere = np.zeros(signal.shape[1], bool)
            # Of what looks like a ventricular beat in a noisy strip, nearly all is noise.
            strip = replace(
                Strip.of(signal, [], [], nowhere), without_v=nowhere | (diagnosis == "noisy")
            )
        strips[record] = strip, diagnosis
    return strips


def handling_of(hand_held):
    return [
        piece
        for strip, diagnosis in hand_held.values()
        if diagnosis == "normal" and len(strip.beats)
        for piece in handling_artefact(strip)
    ]


def with_weak_labels(material, network, fifths=datasets.TRAINED):
    """Add the strips that have only a diagnosis, as `network` labels them."""
    resting = {}
    for record, findings in datasets.resting().items():
        ventricular = bool(findings & VENTRICULAR) or (None if findings & WIDE_BY_TURNS else False)
        if strip := sure_strip(read_signal(record), network, ventricular):
            resting[record] = strip
    hand_held = hand_held_strips(fifths, network)
    others = [*resting.values(), *(strip for strip, _ in hand_held.values())]
    return Material(
        material.holters,
        material.resting | resting,
        replace(material.artefacts, handling=handling_of(hand_held)),
        material.donors * 2 + ventricular_complexes(others),  # annotated ones are surer
        hand_held,
    )
