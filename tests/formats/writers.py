"""Writers of each format, made from its specification and sharing no code with the readers."""

import binascii
import json
import struct

import numpy as np

from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader


def open_one(location, **options):
    (source,) = find_sources(location, **options).sources
    return open_reader(source)


def read_all(reader):
    return reader.read(0, reader.header.samples).samples


def millivolts(reader):
    stored = read_all(reader)
    signal = np.empty(stored.shape)
    for row, lead in enumerate(reader.header.leads):
        for one in lead.calibrations:
            signal[row, one.start :] = (stored[row, one.start :] - one.baseline) / one.gain
    return np.where(stored == np.iinfo(stored.dtype).min, np.nan, signal)


def random_samples(leads=2, samples=1000, bits=12, seed=0):
    highest = 2 ** (bits - 1)
    return np.random.default_rng(seed).integers(1 - highest, highest, (leads, samples))


def pack_twelve(values, order):
    padded = np.append(values, [0] * (len(values) % 2)).astype(np.int64) & 0xFFF
    first, second = padded[0::2], padded[1::2]
    if order == "big":
        word = first << 12 | second
        triples = [word >> 16, word >> 8, word]
    elif order == "little":
        word = second << 12 | first
        triples = [word, word >> 8, word >> 16]
    else:
        triples = [first, first >> 8 | second >> 8 << 4, second]
    return np.stack(triples, axis=1).astype(np.uint8).tobytes()


def pack_wfdb(values, fmt):
    if fmt == 212:
        return pack_twelve(values, "212")
    if fmt in (310, 311):
        a, b, c = (np.append(values, [0] * (-len(values) % 3)).astype(int) & 0x3FF).reshape(-1, 3).T
        spread = a << 1 | (c & 31) << 11 | b << 17 | (c >> 5) << 27
        return (spread if fmt == 310 else a | b << 10 | c << 20).astype("<u4").tobytes()
    if fmt == 24:
        return values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    dtype, offset = {16: ("<i2", 0), 32: ("<i4", 0), 61: (">i2", 0), 80: ("u1", 128)}.get(
        fmt, ("<u2", 32768)
    )
    return (values + offset).astype(dtype).tobytes()


def write_wfdb(folder, name="rec", samples=None, *, fmt=16, gain="200/mV", names=None, tail=""):
    """Give the header's path. `tail` ends its first line."""
    samples = random_samples() if samples is None else samples
    names = names or ["II", "V5", "V1", "I"][: len(samples)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.dat").write_bytes(pack_wfdb(samples.T.reshape(-1), fmt))
    lines = [f"{name} {len(samples)} 250 {samples.shape[1]} {tail}".strip()]
    lines += [
        f"{name}.dat {fmt} {gain} 12 0 {row[0]} {row.sum() % 65536} 0 {lead}"
        for row, lead in zip(samples, names, strict=True)
    ]
    header = folder / f"{name}.hea"
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return header


def edit(path, old, new):
    content = path.read_bytes()
    assert old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode()))


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def ishne_header(leads, count, *, magic=b"ISHNE1.0", comment=b"", crc=True, **fields):
    header = bytearray(522) + comment
    struct.pack_into("<iIiih", header, 10, len(comment), count, 522, len(header), 1)
    struct.pack_into("<40s40s20shh", header, 28, b"Erika", b"Mustermann", b"P-4711", 2, 0)
    struct.pack_into("<3h", header, 132, *fields.get("birth", (12, 8, 1964)))
    struct.pack_into("<3h", header, 138, *fields.get("date", (1, 3, 2024)))
    struct.pack_into("<4h", header, 150, *fields.get("time", (8, 30, 0)), leads)
    codes = fields.get("codes", [6, 15, 11, 5, 7, 8, 9, 10, 12, 13, 14, 16][:leads])
    struct.pack_into("<12h", header, 158, *codes, *[-9] * (12 - len(codes)))
    struct.pack_into("<12h", header, 206, *[fields.get("resolution", 5000)] * 12)
    struct.pack_into("<h", header, 272, fields.get("rate", 250))
    struct.pack_into("<8sH", header, 0, magic, crc * binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header)


def write_ishne(path, samples, count=None, **fields):
    header = ishne_header(len(samples), samples.shape[1] if count is None else count, **fields)
    path.write_bytes(header + samples.T.astype("<i2").tobytes())
    return path


def ishne_annotations(first, entries):
    header = ishne_header(2, 0, magic=b"ANN  1.0", comment=b"note")
    body = b"".join(struct.pack("<cBH", label.encode(), 0, step) for label, step in entries)
    return header + struct.pack("<I", first) + body


def write_edf(path, signals, *, records, bits=16, onsets=None, **fields):
    """Write data records of a second. `signals` maps each label to its samples."""
    size = bits // 8
    rows = [np.frombuffer(pack_wfdb(row, bits), np.uint8) for row in signals.values()]
    labels = list(signals)
    if onsets is not None:
        stamps = b"".join(f"+{at}\x14\x14".encode().ljust(24, b"\0") for at in onsets)
        rows.append(np.frombuffer(stamps, np.uint8))
        labels.append("EDF Annotations")
    head = [
        ("0" if bits == 16 else "\xffBIOSEMI", 8),
        (fields.get("patient", "P-4711 F 12-AUG-1964 Erika_Mustermann"), 80),
        (fields.get("recording", "Startdate 01-MAR-2024 X X X"), 80),
        (fields.get("date", "01.03.24"), 8),
        (fields.get("time", "08.30.00"), 8),
        (256 * (len(labels) + 1), 8),
        ("" if onsets is None else "EDF+D", 44),
        (fields.get("claimed", records), 8),
        (fields.get("duration", 1), 8),
        (len(labels), 4),
    ]
    head += [(label, 16) for label in labels]
    ranges = fields.get("ranges", (-10240, 10235, -2048, 2047))
    for value, width in [
        ("", 80),
        (fields.get("unit", "uV"), 8),
        *((r, 8) for r in ranges),
        ("", 80),
    ]:
        head += [(value, width)] * len(labels)
    head += [(len(row) // size // records, 8) for row in rows] + [("", 32)] * len(labels)
    header = "".join(str(value).ljust(width) for value, width in head).encode("latin-1")
    path.write_bytes(header + np.hstack([row.reshape(records, -1) for row in rows]).tobytes())
    return path


def write_raw(path, samples, header=b"", *, bits=16, signed=True, byte_order="little", block=1):
    """Write samples that are centred on 0, and a profile beside them. Gives the profile's path."""
    stored = samples + (0 if signed else 2 ** (bits - 1))
    length = samples.shape[1] if block == "all" else block
    values = stored.reshape(len(stored), -1, length).transpose(1, 0, 2).reshape(-1)
    if bits == 12:
        content = pack_twelve(values, byte_order)
    else:
        content = values.astype(f"{'<' if byte_order == 'little' else '>'}u{bits // 8}").tobytes()
    path.write_bytes(header + content)
    layout = {"header_bytes": len(header), "channels": len(samples), "bits": bits, "signed": signed}
    layout |= {"byte_order": byte_order, "block_samples": block, "rate_hz": 250, "gain": 200}
    profile = path.with_suffix(".toml")
    profile.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in layout.items()))
    return profile
