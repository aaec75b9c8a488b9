"""What a file is, and for data without a header, its likely layout."""

import io
from dataclasses import dataclass, field

import numpy as np

from holtercloud._docstrings import documented
from holtercloud._settings import validated
from holtercloud._storage import (
    Location,
    StorageOptions,
    absolute_url,
    filesystem,
    uses_storage_options,
)
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats import kinds
from holtercloud.formats.discovery.naming import group_of
from holtercloud.formats.discovery.sources import is_manifest, source_url
from holtercloud.formats.files import File, RefusedError, find_file, is_folder, require_file
from holtercloud.formats.headerless.inference import MIN_BYTES, Candidate, rank_arrangements
from holtercloud.formats.headerless.profile import Arrangement, Layout, default_leads, profile_text
from holtercloud.formats.headerless.reader import count_samples, read_channels
from holtercloud.formats.packing import Integers
from holtercloud.formats.protocol import Header
from holtercloud.formats.readers import open_reader
from holtercloud.formats.reading import Reading

__all__ = ["Probe", "probe"]

USUAL_RATES_HZ = (100, 125, 128, 180, 200, 250, 256, 360, 400, 500, 512, 1000, 1024)
_FORMAT_NAMES = {"wfdb": "a WFDB record", "ishne": "an ISHNE file", "edf": "an EDF or BDF file"}
_FORMAT_NAMES["table"] = "a signal table"
_PLAUSIBLE_BPM = (50, 110)  # for a median over minutes
_NOISE_PCT = 92.0  # an ECG compresses to less, even with few bits to spare
_FLAT_PCT = 0.5
_CLOSE_CALL = 1.01
_SHOWN = 4
_TRIAL_RATES_HZ = (128.0, 200.0, 256.0, 360.0, 500.0, 1000.0)
_EXCERPT_SAMPLES = 60_000
_STRIP_BEATS, _STRIP_SAMPLES = 8, 2500


@dataclass(frozen=True)
class Probe:
    """What was learnt of a file. Its text is a report for the user."""

    url: str
    format: str  # "wfdb", "ishne", "edf", "table", "raw" or a plugin's
    header: Header | None = None  # of all formats but "raw", to which the rest applies
    annotators: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()  # best first
    samples: int = 0
    rate_hz: float | None = None
    heart_rates_bpm: dict[float, float] = field(default_factory=dict)  # by sampling rate
    swing_steps: float | None = None  # of the largest lead, from trough to peak
    profile: str | None = None  # as TOML
    written: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = self._describe(self.header) if self.header else self._describe_layouts()
        return "\n".join([*lines, *(f"Wrote {url}" for url in self.written)])

    def _describe(self, header: Header) -> list[str]:
        start = " ".join(str(part) for part in (header.start_date, header.start_time) if part)
        name = _FORMAT_NAMES.get(self.format, f"in the format {self.format}")
        return [
            f"{self.url} is {name}, and needs no layout.",
            f"  leads        {', '.join(lead.name for lead in header.leads) or 'none'}",
            f"  rate         {header.rate_hz:g} Hz",
            f"  length       {_clock(header.samples / header.rate_hz)}",
            f"  start        {start or 'unknown'}",
            f"  annotations  {', '.join(self.annotators) or 'none'}",
            *(f"  warning      {warning}" for warning in header.warnings),
        ]

    def _describe_layouts(self) -> list[str]:
        best, *others = self.candidates
        lines = [f"{self.url} has no known header. The right layout compresses best:"]
        for rank, one in enumerate(self.candidates[:_SHOWN], start=1):
            lines.append(f"  {rank}. {one.compressed_pct:5.1f}%  {one.arrangement}")
        if others and others[0].compressed_pct < best.compressed_pct * _CLOSE_CALL:
            lines.append("The first two are close: look at the strip before you rely on it.")
        if self.heart_rates_bpm:
            lines += ["", "The bytes do not tell the sampling rate. Each rate would imply:"]
            for rate_hz, bpm in self.heart_rates_bpm.items():
                remark = "  plausible" * (_PLAUSIBLE_BPM[0] <= bpm <= _PLAUSIBLE_BPM[1])
                remark += "  (given)" * (rate_hz == self.rate_hz)
                length = _clock(self.samples / rate_hz)
                lines.append(f"  {rate_hz:5g} Hz  {bpm:4.0f} bpm  {length:>9}{remark}")
        else:
            lines += ["", "No heartbeats were found in that layout, so it may well be wrong."]
        lines.append(
            f"Nor do they tell the gain: the largest lead swings by {self.swing_steps:.0f} steps, "
            "where 1 to 3 mV is usual."
        )
        return [*lines, "", "The profile, for --layout:", "", (self.profile or "").rstrip()]


@documented
@uses_storage_options
def probe(
    file: Location,
    *,
    rate_hz: float | None = None,
    gain: float | None = None,
    profile: Location | None = None,
    plot: Location | None = None,
    source_options: StorageOptions | None = None,
) -> Probe:
    """Say what a file is, and infer the layout of one that has no known header.

    The other arguments are for such a file. Its bytes tell neither its sampling rate nor its gain,
    so the profile is complete only once you give both.

    Parameters
    ----------
    file : path or URL
        One recording's file.
    rate_hz : float, optional
        Its samples per second.
    gain : float, optional
        Its converter's steps per mV.
    profile : path or URL, optional
        Where to write the layout, as the TOML file that `run` takes as `layout`.
    plot : path or URL, optional
        Where to write a strip as PNG. Look at it before you rely on the layout.
    {source_options}

    Returns
    -------
    Probe
        Print it for a report. Its `format` is "wfdb", "ishne", "edf", "table" or a plugin's, with
        a `header` and `annotators`. Or it is "raw", with the text of the `profile`, and in
        `heart_rates_bpm` the heart rate that each usual sampling rate would imply.

    Examples
    --------
    >>> found = holtercloud.probe("recordings/100.hea")
    >>> found.format, found.header.rate_hz, found.annotators
    ('wfdb', 250.0, ('atr',))
    """
    url = source_url(file)
    try:
        main = find_file(url) or find_file(f"{url}.hea")
    except RefusedError:  # as a missing name is, where there is no listing
        main = require_file(f"{url}.hea")
    if main is None and is_folder(url):
        raise SourceError(
            f"{url}: it is a folder; `holtercloud ingest --dry-run` lists what it holds"
        )
    main = main or require_file(url)
    source = group_of(main, Reading(), []).source(main.stem)
    if is_manifest(main, Reading()):
        raise SourceError(f"{url}: it is text or a table; if it is a manifest, give it to ingest")
    if source.format != "raw":
        reader = open_reader(source)
        annotators = tuple(reader.annotations().table["annotator"].unique())
        return Probe(source.url, source.format, reader.header, annotators)

    candidates = _candidates(main)
    best = candidates[0].arrangement
    given = {"rate_hz": USUAL_RATES_HZ[0] if rate_hz is None else rate_hz}
    validated(Layout, best.model_dump() | given | {"gain": 1 if gain is None else gain}, url)
    samples, _ = count_samples(main, best)
    excerpt = _excerpt(main, best, samples)
    swing = float(np.ptp(np.percentile(excerpt, [0.2, 99.8], axis=1), axis=0).max())
    interval = _beat_interval(excerpt / (swing or 1.0))
    rates = sorted({*USUAL_RATES_HZ, *([rate_hz] if rate_hz else [])})
    text = profile_text(best, rate_hz=rate_hz, gain=gain, extension=main.extension)
    written = []
    if profile is not None:
        written.append(_write(profile, text.encode(), main))
    if plot is not None:
        strip = excerpt[:, : round(_STRIP_BEATS * interval) if interval else _STRIP_SAMPLES]
        written.append(_write(plot, _draw(strip, best, rate_hz), main))
    return Probe(
        url,
        "raw",
        candidates=tuple(candidates),
        samples=samples,
        rate_hz=rate_hz,
        heart_rates_bpm={rate: 60 * rate / interval for rate in rates} if interval else {},
        swing_steps=swing,
        profile=text,
        written=tuple(written),
    )


def _candidates(file: File) -> list[Candidate]:
    if file.size < MIN_BYTES:
        raise SourceError(f"{file.url}: it has no known header, and is too short to infer a layout")
    if kinds.is_text(file.read(file.size - MIN_BYTES, file.size)):
        raise SourceError(f"{file.url}: it is text; if it is a manifest, give it to ingest")
    candidates = rank_arrangements(file)
    if candidates and candidates[0].compressed_pct < _FLAT_PCT:
        raise SourceError(f"{file.url}: its samples are flat, so they tell no layout")
    if not candidates or candidates[0].compressed_pct > _NOISE_PCT:
        raise SourceError(
            f"{file.url}: no layout makes a signal of it; it may be compressed or encrypted"
        )
    return candidates


def _excerpt(file: File, arrangement: Arrangement, samples: int) -> Integers:
    """Of a few stretches, give the one of middling activity: neither flat nor noise."""
    length = min(samples, _EXCERPT_SAMPLES)
    starts = np.linspace(0, samples - length, 7).astype(int).tolist()[1:-1]
    excerpts = [read_channels(file, arrangement, at, at + length).astype(np.int32) for at in starts]
    excerpts.sort(key=lambda excerpt: np.abs(np.diff(excerpt)).mean())
    return excerpts[len(excerpts) // 2]


def _beat_interval(signal: np.ndarray) -> float | None:
    """Give the samples from beat to beat that the detector agrees on across trial rates."""
    # Imported late, since the search for recordings should not wait for Numba.
    from holtercloud.ecg.conditioning.signals import condition
    from holtercloud.ecg.detectors.fused import detect_fused
    from holtercloud.ecg.types import Window

    signal_mv = np.ascontiguousarray(2 * (signal - signal.mean(axis=1, keepdims=True)), np.float32)
    limits_mv = np.full((len(signal), 2), np.nan, np.float32)
    found = []
    for rate_hz in _TRIAL_RATES_HZ:
        conditioned = condition(Window(signal_mv, rate_hz, default_leads(len(signal)), limits_mv))
        beats = detect_fused(conditioned).position * rate_hz / conditioned.rate_hz
        if len(beats) > 3:
            # Over two beats, so that bigeminy gives its mean rate.
            found.append(float(np.median(beats[2:] - beats[:-2])) / 2)
    agreeing = [[other for other in found if abs(other / one - 1) < 0.1] for one in found]
    largest = max(agreeing, key=len, default=[])
    return float(np.median(largest)) if len(largest) > 1 else None


def _draw(strip: Integers, arrangement: Arrangement, rate_hz: float | None) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 1 + 1.3 * len(strip)), layout="constrained")
    axes = figure.subplots(len(strip), sharex=True, squeeze=False)[:, 0]
    for number, (axis, channel) in enumerate(zip(axes, strip, strict=True), start=1):
        axis.plot(np.arange(len(channel)) / (rate_hz or 1), channel, color="black", linewidth=0.7)
        axis.set_ylabel(f"channel {number}")
        axis.margins(x=0)
    axes[0].set_title(str(arrangement))
    axes[-1].set_xlabel("seconds" if rate_hz else "samples")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _write(location: Location, content: bytes, probed: File) -> str:
    url = absolute_url(location)
    if url == probed.url:
        raise SettingsError(f"{url}: that is the recording itself; name another file to write")
    fs, path = filesystem(url)
    try:
        if "://" not in url:
            fs.makedirs(path.rpartition("/")[0] or "/", exist_ok=True)
        fs.pipe_file(path, content)
    except OSError as error:
        raise SettingsError(f"{url}: cannot be written: {error.strerror or error}") from error
    return url


def _clock(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
