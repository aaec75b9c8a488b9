"""What the groups declare, each by itself, fits together."""

import subprocess
import sys
from collections import Counter

from holtercloud.archive.schema import cohort
from holtercloud.measures import registry
from holtercloud.measures.settings import PARTS, MeasureSettings


def test_no_name_is_declared_twice():
    for declared in (cohort.VARIABLES, registry.EPISODE_KINDS):
        assert Counter(one.name for one in declared).most_common(1)[0][1] == 1


def test_groups_that_share_a_setting_mean_the_same_by_it():
    for part in PARTS:
        for name, field in part.model_fields.items():
            flat = MeasureSettings.model_fields[name]
            assert (field.default, field.description) == (flat.default, flat.description)


def test_each_kind_of_episode_is_counted():
    counts = {one.name for one in registry.MEASURES if one.is_count}
    assert {kind.count for kind in registry.EPISODE_KINDS} <= counts


def test_reading_an_archive_needs_no_compiler():
    program = "import sys, holtercloud.archive.reader; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
