"""The thresholds of the measures. Changing one recomputes from the stored beats."""

from holtercloud._settings import Section


class MeasureSettings(Section):
    """The `[measures]` table of a settings file."""
