"""How large an input may claim to be. All are well above real use, and checked before reading."""

from holtercloud.errors import SourceError

MAX_CHANNELS = 1024  # of any kind in one file; dense EEG has 256
MAX_LEADS = 32  # twelve leads with Frank's and the right and posterior ones are 21
MIN_RATE_HZ, MAX_RATE_HZ = 50.0, 10_000.0
MAX_DAYS = 400
MAX_AGE_YEARS = 125  # more is a placeholder
MAX_SEGMENTS = 50_000  # stretches of a multi-segment or discontinuous recording
MAX_FRAME_SAMPLES = 1 << 24  # in one frame, block or data record, which is read as a whole
PIECE_SAMPLES = 1 << 23  # decoded at a time, so that channels which are not ECG take little memory
MAX_HEADER_BYTES = 4 << 20  # also for layouts and job files
MAX_ANNOTATION_BYTES = 256 << 20  # a year of beats takes 80 MB
MAX_TABLE_BYTES = 1 << 30
MAX_TABLE_CELLS = 100_000_000
MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS = 128 << 20, 10_000_000  # a cell is an object in memory

_DAY_S = 86_400
_SPARE_S = 1.0  # writers pad a data file to the size of a block


def check_size(url: str, *, leads: int, rate_hz: float, samples: int) -> None:
    """Refuse a recording that is past a limit."""
    if leads > MAX_LEADS:
        raise SourceError(f"{url}: it has {leads} ECG leads, and the limit is {MAX_LEADS}")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise SourceError(
            f"{url}: its sampling rate of {rate_hz:g} Hz is outside the limits of "
            f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
        )
    if samples > MAX_DAYS * _DAY_S * rate_hz:
        raise SourceError(f"{url}: it claims to be longer than the limit of {MAX_DAYS} days")


def length_warnings(name: str, held: int, claimed: int | None, rate_hz: float) -> list[str]:
    """Compare the samples that a file holds with those that its header claims, if it does."""
    if claimed and held < claimed:
        return [f"{name} is truncated: it holds {held} of the {claimed} samples in its header"]
    if claimed and held > claimed + _SPARE_S * rate_hz:
        return [f"{name} holds {held} samples, and only the {claimed} in its header are read"]
    return []
