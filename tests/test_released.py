"""The two promises: released archives keep opening, and released programs keep working."""

import json
import shutil

import pytest

import holtercloud
from holtercloud.archive.layout import FORMAT
from tests.support.released import FIXTURES, contents, public_api


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_an_archive_of_each_format_opens_whole_and_can_be_worked_on(client, tmp_path, number):
    shutil.unpack_archive(FIXTURES / f"format-{number}.tar.xz", tmp_path, filter="data")
    archive = tmp_path / "archive"

    found = contents(archive, number)
    for name, (shape, digest) in json.loads((tmp_path / "contents.json").read_text()).items():
        assert found[name] == [tuple(shape), pytest.approx(digest, rel=1e-5)], name
    assert holtercloud.status(archive)["state"].tolist() == ["failed", "done"]
    assert holtercloud.verify(archive).failed == {}

    assert holtercloud.analyze(archive, detector="vote").done == ("ward/a",)
    assert holtercloud.summarize(archive)["arm"].tolist() == ["placebo"]


def test_no_public_name_argument_or_option_is_gone_or_reordered():
    now = public_api()
    for name, released in json.loads((FIXTURES / "public-api.json").read_text()).items():
        assert [one for one in now[name] if one in released] == released, name
