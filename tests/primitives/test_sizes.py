import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from holtercloud._primitives.sizes import largest_magnitude


@settings(deadline=None)
@given(st.lists(st.floats(width=32), max_size=80))
def test_the_largest_magnitude_passes_over_nan(values):
    values = np.array(values, np.float32)
    assert largest_magnitude(values) == np.abs(values[~np.isnan(values)]).max(initial=0)
