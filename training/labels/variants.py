"""Altered copies of a strip, as other recorders, leads and days would have given it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import resample_poly

from holtercloud.ecg.rhythm.kinds import RHYTHMS
from holtercloud.validation import simulator
from training.material import artefact
from training.material.strips import CONDUCTED, RATE_HZ, Strip, one_of

MINUTE = 60 * RATE_HZ


def one_lead(strip, rng):
    """A recorded lead, or the difference of two, perhaps through a patch's filters."""
    first, second = rng.permutation(np.eye(max(len(strip.signal), 2)))[:2, : len(strip.signal)]
    mix = first - second * rng.choice([0, rng.uniform(-1, 1)]) if len(first) > 1 else np.ones(1)
    strip = strip.through(lambda signal: mix[None] @ signal)
    return artefact.as_by_a_patch(strip, rng) if rng.random() < 0.5 else strip


def some_leads(strip, count, rng):
    leads = rng.choice(len(strip.signal), min(count, len(strip.signal)), replace=False)
    return strip.through(lambda signal: signal[leads])


def with_artefact(strip, artefacts, rng):
    """Real handling, and in some minutes noise of up to half the QRS's height."""
    if rng.random() < 0.8:
        strip = artefact.with_handling(strip, artefacts.handling, rng, rng.uniform(5, 25))
    minutes = [strip.cut(start, start + MINUTE) for start in range(0, len(strip), MINUTE)]
    signal = np.hstack(
        [
            (
                artefact.with_noise(one, artefacts, rng, -1)
                if len(one.beats) and rng.random() < 0.4
                else one
            ).signal
            for one in minutes
        ]
    )
    strip = replace(strip, signal=signal)
    return artefact.clipped(strip, rng) if rng.random() < 0.08 else strip


def as_recorded(strip, rng, faster=(0.87, 1.15)):
    """The signal at some sampling rate, that rate, and how much faster it then plays."""
    rate_hz = rng.choice([RATE_HZ, RATE_HZ, 200, 125])
    played_hz = round(rate_hz * rng.uniform(*faster))
    signal = resample_poly(strip.signal, rate_hz, RATE_HZ, axis=1, padtype="edge")
    return signal, float(played_hz), played_hz / rate_hz


def with_doubts(strip, abrupt_too=True):
    """Leave open whether the N beats that are plainly premature are S.

    Several svdb records leave such beats N throughout, and so may a strip that is called normal.
    """
    if len(strip.beats) < 3:
        return strip
    rr = np.diff(strip.beats, prepend=2 * strip.beats[0] - strip.beats[1])
    usual = median_filter((rr + np.roll(rr, 1)) / 2, 21)
    abrupt = (rr < 0.89 * np.maximum(np.roll(rr, 1), np.roll(rr, -1))) & (rr < 0.9 * usual)
    return relabelled(
        strip, (strip.label == "N") & (abrupt & abrupt_too | (rr < 0.75 * usual)), CONDUCTED
    )


def relabelled(strip, which, label):
    return replace(strip, label=np.where(which, label, strip.label))


def simulated(seed):
    """Ten minutes with sinus arrhythmia, and in some cases runs, bigeminy or fibrillation."""
    rng = np.random.default_rng(seed)
    bpm = rng.uniform(45, 105)
    events = [
        (),
        (simulator.AtrialFibrillation(100, 300),),
        tuple(
            simulator.Run(at, "SV"[turn % 2], beats=int(rng.integers(3, 25)))
            for turn, at in enumerate(range(40, 560, 90))
        ),
        (simulator.Bigeminy(60, 200), simulator.Pause(400, 3.2)),
    ][seed % 4]
    scenario = simulator.Scenario(
        duration_s=600,
        rate_hz=RATE_HZ,
        leads=tuple(rng.choice(simulator.STANDARD_LEADS, rng.integers(1, 5), False).tolist()),
        seed=1000 + seed,
        heart_rate_bpm=bpm,
        hf_ms=rng.uniform(5, 110) * (60 / bpm) ** 2,
        lf_ms=rng.uniform(5, 70) * (60 / bpm) ** 2,
        hf_hz=rng.uniform(0.15, 0.3),
        s_per_hour=rng.choice([0, 60, 200]),
        v_per_hour=rng.choice([0, 60, 200]),
        multifocal=True,
        pr_ms=rng.uniform(130, 220),
        qrs_ms=rng.choice([80, 92, 105, 140]),
        axis_deg=rng.uniform(-20, 90),
        muscle_mv=rng.uniform(0.005, 0.03),
        events=events,
    )
    made = simulator.simulate(scenario)
    beats, names = made.beats, made.beats["underlying"].replace(["svt", "ectopic_atrial"], "atrial")
    strip = Strip.of(made.signal_mv(), beats["sample"], beats["label"].to_numpy(str))
    return replace(strip, rhythm=np.array([one_of(RHYTHMS.index(name)) for name in names]))
