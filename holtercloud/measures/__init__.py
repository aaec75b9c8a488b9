"""From beats to measures. Tables in, tables out: no Dask and no I/O.

The names in `__all__` are public. With them, another package adds its own measures through the
entry point `holtercloud.measures`: see docs/using/recipes.md. Its submodules are private.
"""

from holtercloud._settings import Section
from holtercloud.measures.declarations import EpisodeKind, Measure, MeasureGroup
from holtercloud.measures.episodes import Episodes, Findings

__all__ = ["EpisodeKind", "Episodes", "Findings", "Measure", "MeasureGroup", "Section"]
