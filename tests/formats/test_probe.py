import numpy as np
import pytest
import wfdb

from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.files import require_file
from holtercloud.formats.headerless.inference import rank_arrangements
from holtercloud.formats.headerless.profile import read_layout
from holtercloud.formats.probe import probe
from tests.formats.writers import millivolts, open_one, random_samples, write_ishne, write_raw

PTB = "ptbdb/patient005/s0031lre"
TEXT = b"HOLTER v2 Erika Mustermann".ljust(512, b"\0")
NOISE = np.random.default_rng(0).bytes(1001)


def real_ecg(data, record, channels, bits):
    samples = wfdb.rdrecord(str(data / record), physical=False, channels=channels).d_signal.T
    samples = samples[:, : min(samples.shape[1], 96_000) // 1000 * 1000]
    samples -= np.median(samples, axis=1, keepdims=True).astype(int)
    return samples // -(-np.abs(samples).max() // (2 ** (bits - 1) - 1))


@pytest.mark.parametrize(
    ("record", "channels", "header", "bits", "signed", "byte_order", "block"),
    [
        (PTB, [9, 1, 11, 8], b"", 16, True, "little", 1),
        (PTB, [9, 1, 11, 8], TEXT, 16, False, "big", 1),
        (PTB, [9, 1, 11, 8], NOISE, 12, False, "little", 1),
        (PTB, [9, 1, 11, 8], NOISE[:37], 12, True, "big", 250),
        (PTB, [9, 1, 11, 8], TEXT, 8, False, "little", 1),
        (PTB, [0, 7, 10], NOISE[:100], 12, True, "212", 1),
        (PTB, [0, 7, 10], TEXT, 16, True, "little", "all"),
        ("ludb/10", list(range(12)), TEXT, 16, True, "big", 1),
        ("mitdb/203", [0, 1], NOISE, 16, True, "little", 1000),
        ("mitdb/101", [0, 1], b"", 8, True, "little", 8),
        ("mitdb/106", [0], TEXT, 16, False, "little", 1),
        ("nstdb/118e06", [0, 1], TEXT, 12, True, "little", 1),
        ("svdb/820", [0, 1], TEXT, 12, False, "big", 1),  # with hum at nearly half the rate
    ],
    ids=lambda value: str(len(value)) if isinstance(value, bytes | list) else None,
)
def test_real_ecg_in_many_layouts(
    data, tmp_path, record, channels, header, bits, signed, byte_order, block
):
    samples, path = real_ecg(data, record, channels, bits), tmp_path / "a.ho2"
    packing = {"bits": bits, "signed": signed, "byte_order": byte_order, "block": block}
    truth = read_layout(write_raw(path, samples, header, **packing))
    best = rank_arrangements(require_file(str(path)))[0].arrangement
    assert best.model_dump().items() <= truth.model_dump().items()


def test_from_probe_to_ingest(data, tmp_path):
    samples, path = real_ecg(data, "mitdb/101", [0, 1], 12), tmp_path / "in" / "a.bin"
    path.parent.mkdir()
    write_raw(path, samples, TEXT, bits=12, signed=False)
    profile, plot = tmp_path / "found.toml", tmp_path / "strip.png"

    found = probe(path, profile=profile)
    beats = wfdb.rdann(str(data / "mitdb/101"), "atr", sampto=samples.shape[1]).sample
    assert found.heart_rates_bpm[360] == pytest.approx(
        60 * 360 / np.median(np.diff(beats)), rel=0.1
    )
    assert "512 header bytes, 2 channels interleaved, 12 bits offset little-endian" in str(found)
    assert "Mustermann" not in str(found)
    with pytest.raises(SettingsError, match="rate_hz: is required; gain: is required"):
        read_layout(profile)

    probe(path, rate_hz=360, gain=200, profile=profile, plot=plot)
    np.testing.assert_array_equal(millivolts(open_one(path.parent, layout=profile)), samples / 200)
    assert plot.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(SettingsError, match="the recording itself"):
        probe(path, profile=path)
    with pytest.raises(SettingsError, match="rate_hz"):
        probe(path, rate_hz=-1)


def test_known_format_is_described_without_the_name(tmp_path):
    report = str(probe(write_ishne(tmp_path / "a.ho2", random_samples())))
    assert all(part in report for part in ("ISHNE", "II, V5", "250 Hz", "0:00:04", "2024-03-01"))
    assert "Mustermann" not in report


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "too short"),
        (np.random.default_rng(0).bytes(50_000), "compressed or encrypted"),
        (b"id,path\n" * 999, "it is text"),
        (bytes(50_000), "flat"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_signal(tmp_path, content, cause):
    (tmp_path / "a.ho2").write_bytes(content)
    with pytest.raises(SourceError, match=f"a.ho2: .*{cause}"):
        probe(tmp_path / "a.ho2")


def test_a_folder_is_told_from_a_missing_file(tmp_path):
    with pytest.raises(SourceError, match="it is a folder"):
        probe(tmp_path)
