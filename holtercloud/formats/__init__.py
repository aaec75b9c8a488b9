"""Finding recordings and reading their files.

The names in `__all__` are all that a plugin needs to add a format: see `Format`. The modules below
this one are private.
"""

from holtercloud.formats.declaration import Format, RecordingFiles
from holtercloud.formats.files import File
from holtercloud.formats.protocol import Calibration, Header, Lead, Slab

__all__ = ["Calibration", "File", "Format", "Header", "Lead", "RecordingFiles", "Slab"]
