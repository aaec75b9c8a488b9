from pathlib import Path

import numpy as np
import pytest

from holtercloud.errors import SettingsError
from holtercloud.formats.headerless.profile import read_layout
from tests.formats.writers import edit, millivolts, open_one, random_samples, write_raw

PROFILES = Path(__file__).parents[2] / "ingest" / "layouts"
PACKED = {"header": bytes(512), "bits": 12, "signed": False, "byte_order": "big", "block": 250}
FILES = {"ho2-16-bit.toml": {}, "ho2-packed-12-bit.toml": PACKED}
SAMPLES = random_samples(4)


@pytest.mark.parametrize("profile", sorted(PROFILES.iterdir()), ids=lambda path: path.name)
def test_shipped_profiles(tmp_path, profile):
    write_raw(tmp_path / "a.ho2", SAMPLES, **FILES[profile.name])
    reader = open_one(tmp_path, layout=profile)
    assert [lead.name for lead in reader.header.leads] == ["CS4", "CX6", "CS6", "CS3"]
    np.testing.assert_array_equal(millivolts(reader), SAMPLES / 200)


@pytest.mark.parametrize(("line", "first"), [("", -163.84), ("missing = -32768", np.nan)])
def test_lowest_value_is_real_unless_declared_missing(tmp_path, line, first):
    profile = write_raw(tmp_path / "a.ho2", np.array([[-32768, 200]]))
    edit(profile, "gain", f"{line}\ngain")
    np.testing.assert_array_equal(millivolts(open_one(tmp_path, layout=profile)), [[first, 1]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rate_hz", "rate", "did you mean 'rate_hz'"),
        ("rate_hz", "# rate_hz", "rate_hz: is required"),
        ("rate_hz = 250", "rate_hz = 1e9", "rate_hz"),
        ("channels = 4", "channels = 4000", "channels"),
        ("block_samples = 1", "block_samples = 99999999999", "block_samples"),
        ("bits = 16", "bits = 10", "8, 12 or 16"),
        ('"little"', "212", "for bits = 12"),
        ("byte_order", "# byte_order", "byte_order is required"),
        ("gain = 200", "gain = 0", "not 0"),
        ("gain = 200", "gain = [1, 2]", "one number or 4"),
        ("gain = 200", "gain = 200\nleads = ['I']", "1 names for 4 channels"),
        ("gain = 200", "gain = 200\nmissing = 40000", "from -32768 to 32767"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    profile = write_raw(tmp_path / "a.ho2", SAMPLES)
    edit(profile, old, new)
    with pytest.raises(SettingsError, match=f"a.toml: .*{cause}"):
        read_layout(profile)
