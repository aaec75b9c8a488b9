"""Inferring a layout from the bytes: read in the right way, an ECG is smooth and compresses best.

Each candidate is scored by the bits that a simple predictive code needs for its channels.
"""

import zlib
from dataclasses import dataclass
from itertools import product

import numpy as np
import numpy.typing as npt

from holtercloud.formats.files import File
from holtercloud.formats.headerless.profile import Arrangement
from holtercloud.formats.headerless.reader import count_samples, read_channels, split_channels
from holtercloud.formats.packing import Integers

MIN_BYTES = 2048
MAX_CHANNELS = 16
MAX_BLOCK_SAMPLES = 2048
MAX_HEADER_BYTES = 1 << 16

_STRETCH_BYTES = 192 << 10  # several rounds of the largest blocks
_STRETCHES = 7
_FLAT_RATIO = 0.05  # a stretch that compresses to less has its leads off
_SCREENING_VALUES = 16_000
_FINALISTS = 6
_BLOCK_Z = 6.0  # how far the jumps between blocks must stand out from chance
_NEW_BYTE_BITS, _REPEATED_BYTE_BITS = 8.5, 0.2  # headers hold text, numbers and padding
_TRUNCATION_BITS = 16.0  # the odds against a file that ends inside a frame
_ROUND_BITS, _ROUNDEST = 1.5, 9  # headers favour lengths with factors of two
_SEAM_BITS = 1.0  # by which a channel's own blocks must join better than neighbouring ones
_SMOOTHING_SAMPLES = 16
_SAME_LEAD_SHARE = 0.2  # of their spread: two copies of a lead differ by less, two leads by more
_SAME_BEATS_R = 0.25  # two leads' slopes correlate by more; two stretches of one lead by less

Bits = npt.NDArray[np.float64]
_Shape = tuple[int, int, int]  # the channels, the samples of a block, and where one begins


@dataclass(frozen=True)
class Candidate:
    arrangement: Arrangement
    compressed_pct: float  # the size that the samples compress to when read so; noise gives 100


def rank_arrangements(file: File) -> list[Candidate]:
    """Give the likeliest arrangements of a file of at least MIN_BYTES, best first."""
    start, stop = _lively_stretch(file)

    def screening_cost(reading: Arrangement) -> float:
        values = _values(file, reading, start, stop)[1][:_SCREENING_VALUES]
        costs = [_cost(split_channels(values, n, 1)) for n in range(1, MAX_CHANNELS + 1)]
        return min(costs) / reading.bits

    scored = []
    for reading in sorted(_readings(), key=screening_cost)[:_FINALISTS]:
        first, values = _values(file, reading, start, stop)
        off_centre = abs(float(np.median(values)) - reading.middle) / 2**reading.bits
        for (channels, block, phase), cost in _shape_costs(values).items():
            shaped = reading.model_copy(update={"channels": channels, "block_samples": block})
            scored.append((round(cost / reading.bits, 5), off_centre, shaped, first + phase))
    # Signed and offset tie unless the signal crosses the middle of the range: the nearer one wins.
    candidates: dict[float, Candidate] = {}
    for cost, _, shaped, edge in sorted(scored, key=lambda one: one[:2])[:_FINALISTS]:
        if placed := _with_header(file, shaped, edge, _read_stretch(file, shaped, edge, stop)):
            candidates.setdefault(cost, Candidate(_in_sequence(file, placed), 100 * cost))
    return list(candidates.values())


def _shape_costs(values: Integers) -> dict[_Shape, float]:
    costs: dict[_Shape, float] = {}
    interleaved = [(n, 1, 0) for n in range(1, MAX_CHANNELS + 1)]
    blocked = _block_shapes(values)
    for channels, block, phase in interleaved + blocked:
        signals = split_channels(values[phase:], channels, block)
        leads = _distinct_leads(signals)
        shape = blocked[0] if blocked and leads == 1 else (leads, block, phase)
        costs[shape] = min(costs.get(shape, np.inf), _cost(signals))
    return costs


def _read_stretch(file: File, shaped: Arrangement, edge: int, stop: int) -> Integers:
    """Give the channels from the block that begins at value `edge`, up to the byte `stop`."""
    last = shaped.packing.count(stop - shaped.header_bytes)
    values = shaped.packing.read(file, shaped.header_bytes, edge, last)
    return split_channels(values, shaped.channels, int(shaped.block_samples))


def _readings() -> list[Arrangement]:
    """Each sample type, at each byte that its groups may begin on."""
    orders = {8: ["little"], 12: ["little", "big", "212"], 16: ["little", "big"]}
    return [
        Arrangement.model_validate(
            {"bits": bits, "byte_order": order, "signed": signed, "header_bytes": shift}
        )
        for bits, group_bytes in ((16, 2), (12, 3), (8, 1))
        for order, signed, shift in product(orders[bits], (True, False), range(group_bytes))
    ]


def _values(file: File, reading: Arrangement, start: int, stop: int) -> tuple[int, Integers]:
    """Give the values in a range of bytes, and the index of the first."""
    first, last = (reading.packing.count(at - reading.header_bytes) for at in (start, stop))
    return first, reading.packing.read(file, reading.header_bytes, first, last)


def _lively_stretch(file: File) -> tuple[int, int]:
    """Give a range of bytes past the header that is neither flat nor the noisiest."""
    first = min(MAX_HEADER_BYTES, file.size // 3)
    length = min(_STRETCH_BYTES, file.size - first)
    starts = set(np.linspace(first, file.size - length, _STRETCHES).astype(int).tolist())
    ratios = sorted((len(zlib.compress(file.read(s, s + length), 1)) / length, s) for s in starts)
    lively = [start for ratio, start in ratios if ratio > _FLAT_RATIO] or [ratios[-1][1]]
    start = lively[len(lively) // 2]
    return start, start + length


def _magnitudes(channels: Integers, order: int) -> npt.NDArray[np.int32]:
    """Give the bit length of each error in predicting a sample from those after it."""
    errors = np.diff(channels.astype(np.float32), order)
    return np.frexp(errors)[1]


def _code_lengths(magnitudes: npt.NDArray[np.int32]) -> Bits:
    """Give the bits for an error of each magnitude: to name it, and for its sign and digits."""
    counts = np.bincount(magnitudes, minlength=20) + 0.01
    lengths: Bits = np.log2(counts.sum() / counts) + np.arange(len(counts))
    return lengths


def _best_code(channel: Integers) -> tuple[float, int, Bits]:
    """Give the bits a sample, the predictor's order and the code that suit a channel best."""
    codes = []
    for order in (1, 2):
        magnitudes = _magnitudes(channel, order)
        lengths = _code_lengths(magnitudes)
        codes.append((float(lengths[magnitudes].mean()), order, lengths))
    return min(codes, key=lambda code: code[:2])


def _cost(channels: Integers) -> float:
    return float(np.mean([_best_code(channel)[0] for channel in channels]))


def _distinct_leads(signals: Integers) -> int:
    """Count the leads, since with mains hum one may compress better dealt out to two channels."""
    spans = signals.shape[1] // _SMOOTHING_SAMPLES
    smooth = signals[:, : spans * _SMOOTHING_SAMPLES].reshape(len(signals), spans, -1).mean(axis=2)
    slack = _SAME_LEAD_SHARE**2 * smooth.var(axis=1).mean()
    for leads in range(1, len(signals)):
        if len(signals) % leads == 0 and np.mean((smooth[leads:] - smooth[:-leads]) ** 2) < slack:
            return leads
    return len(signals)


def _block_shapes(values: Integers) -> list[_Shape]:
    """Give the one shape that fits, if the values come in blocks."""
    found = _find_blocks(values)
    if found is None:
        return []
    block, phase = found
    firsts, lasts = values[phase::block], values[phase + block - 1 :: block]
    firsts = firsts[: len(lasts)].astype(np.float32)
    # A block goes on where its channel's last one ended.
    seam_bits = {
        n: np.log2(1 + np.abs(firsts[n:] - lasts[:-n])).mean()
        for n in range(1, min(MAX_CHANNELS, len(lasts) // 3) + 1)
    }
    channels = min(seam_bits, key=seam_bits.__getitem__)
    is_seamless = seam_bits[channels] < seam_bits[1] - _SEAM_BITS
    return [(channels, block, phase)] if is_seamless else []


def _find_blocks(values: Integers) -> tuple[int, int] | None:
    """Give the period of the jumps from channel to channel, and where a block begins."""
    jumps = _magnitudes(values, 1).astype(np.float32)
    jumps = (jumps - jumps.mean()) / (jumps.std() or 1)
    best, found = _BLOCK_Z, None
    for period in range(2, min(MAX_BLOCK_SAMPLES, len(jumps) // 8) + 1):
        rounds = len(jumps) // period
        folded = jumps[: rounds * period].reshape(rounds, period).sum(axis=0)
        if (z := float(folded.max()) / rounds**0.5) > best:
            best, found = z, (period, (int(folded.argmax()) + 1) % period)
    return found


def _with_header(file: File, shaped: Arrangement, edge: int, model: Integers) -> Arrangement | None:
    """Find where the header ends: the point from which the signal's code is the shorter one."""
    packing, shift, channels = shaped.packing, shaped.header_bytes, shaped.channels
    block = int(shaped.block_samples)
    width = channels * block
    content = file.read(0, min(MAX_HEADER_BYTES, file.size // 3) + 8 * width + 1024)
    first = edge % width
    stream = packing.decode(content[shift:])
    # Padding in front puts the first values, of a partial round, in their channels too.
    signals = split_channels(np.pad(stream, (width - first, 0)), channels, block)
    signal_bits = np.zeros(signals.shape)
    for bits, signal, sample in zip(signal_bits, signals, model, strict=True):
        _, order, lengths = _best_code(sample)
        bits[:-order] = lengths[_magnitudes(signal, order)]
    in_file_order = signal_bits.reshape(channels, -1, block).transpose(1, 0, 2).reshape(-1)
    from_here_on = np.cumsum(in_file_order[::-1])[::-1][width - first :]

    raw = np.frombuffer(content, np.uint8)
    repeated = np.append([False, False], (raw[2:] == raw[1:-1]) & (raw[2:] == raw[:-2]))
    up_to_here = np.append(0, np.cumsum(np.where(repeated, _REPEATED_BYTE_BITS, _NEW_BYTE_BITS)))

    starts = np.arange(edge % block, len(from_here_on) - 2 * width, block)
    starts = starts[starts % len(packing.reach) == 0]
    if not len(starts):
        return None
    lengths = shift + starts * packing.bits // 8
    spare = (packing.count(file.size - shift) - starts) % width
    is_whole = (spare == 0) | ((spare == 1) & (packing.bits == 12) & (width % 2 == 1))
    twos = np.log2(np.gcd(lengths, 2**_ROUNDEST))
    total = up_to_here[lengths] + from_here_on[starts]
    total += _TRUNCATION_BITS * ~is_whole - _ROUND_BITS * twos
    return shaped.model_copy(update={"header_bytes": int(lengths[total.argmin()])})


def _in_sequence(file: File, single: Arrangement) -> Arrangement:
    """What seems one channel is several, one after the other, if its parts beat together."""
    if single.channels > 1:
        return single
    for channels in range(MAX_CHANNELS, 1, -1):
        parted = single.model_copy(update={"channels": channels, "block_samples": "all"})
        samples, spare = count_samples(file, parted)
        if spare or samples < MIN_BYTES:
            continue
        start = max(0, (samples - _STRETCH_BYTES) // 2)
        parts = read_channels(file, parted, start, min(samples, start + _STRETCH_BYTES))
        slopes = np.abs(parts[:, 4:].astype(np.float32) - parts[:, :-4])
        if slopes.std(axis=1).all() and np.diag(np.corrcoef(slopes), 1).mean() > _SAME_BEATS_R:
            return parted
    return single
