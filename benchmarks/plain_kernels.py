"""The vector kernels in plain Numba: the fastest loops that were found for the same work."""

import numba
import numpy as np

from holtercloud._jit import _FASTMATH
from holtercloud._primitives.ranks import _insert, _mirrored
from holtercloud._primitives.vectors import LANES
from holtercloud.ecg.conditioning.two_way_filter import CHUNK, TERMS, _carry
from holtercloud.ecg.families.distances import POINT_S, REACH, SHIFTS, WIDTH, _centred
from holtercloud.ecg.isoelectric.curve import ABREAST

plain = numba.njit(fastmath=_FASTMATH, error_model="numpy")


@plain
def _filter(signal, gather, spread, decay):
    """With the chunks as the last axis, which the compiler vectorizes."""
    samples = signal.shape[1]
    chunks = samples // CHUNK + 1
    out, padded = np.empty(signal.shape, np.float32), np.empty((chunks, CHUNK), np.float32)
    parts = np.empty((2, LANES + TERMS, chunks), np.float32)
    filtered = np.empty((2, LANES, chunks), np.float32)
    sums = np.empty((chunks, 2, TERMS), np.float32)
    beyond, flat = np.empty_like(sums), padded.ravel()
    for lead in range(len(signal)):
        for i in range(samples):
            flat[i] = signal[lead, i]
        for i in range(samples, len(flat)):
            flat[i] = signal[lead, max(2 * samples - 1 - i, 0)]
        for chunk in range(chunks):
            for k in range(LANES):
                first, last = padded[chunk, k], padded[chunk, CHUNK - 1 - k]
                parts[0, k, chunk], parts[1, k, chunk] = first + last, first - last
        for part in range(2):
            for term in range(TERMS):
                for chunk in range(chunks):
                    summed = np.float32(0)
                    for k in range(LANES):
                        summed += gather[term, part, k] * parts[part, k, chunk]
                    filtered[0, 0, chunk] = summed
                for chunk in range(chunks):
                    sums[chunk, part, term] = filtered[0, 0, chunk]
        _carry(sums.ravel().view(np.complex64), chunks, decay, beyond.ravel().view(np.complex64))
        for part in range(2):
            for term in range(TERMS):
                for chunk in range(chunks):
                    parts[part, LANES + term, chunk] = beyond[chunk, part, term]
            for i in range(LANES):
                for chunk in range(chunks):
                    summed = np.float32(0)
                    for k in range(LANES + TERMS):
                        summed += spread[k, part, i] * parts[part, k, chunk]
                    filtered[part, i, chunk] = summed
        for chunk in range(chunks):
            for i in range(LANES):
                even, odd = filtered[0, i, chunk], filtered[1, i, chunk]
                padded[chunk, i], padded[chunk, CHUNK - 1 - i] = even + odd, even - odd
        for i in range(samples):
            out[lead, i] = flat[i]
    return out


@plain
def multiply(values, step, weights, start, start_step, rectified, out):
    (rows, columns), floor = out.shape, np.float32(0 if rectified else -np.inf)
    taps = weights.T.copy()
    for r0 in range(0, rows, 4):
        r1, r2, r3 = min(r0 + 1, rows - 1), min(r0 + 2, rows - 1), min(r0 + 3, rows - 1)
        v0, v1 = values[r0 * step :], values[r1 * step :]
        v2, v3 = values[r2 * step :], values[r3 * step :]
        for column in range(columns):
            s0 = s1 = s2 = s3 = np.float32(0)
            for k in range(len(weights)):
                tap = taps[column, k]
                s0, s1 = s0 + v0[k] * tap, s1 + v1[k] * tap
                s2, s3 = s2 + v2[k] * tap, s3 + v3[k] * tap
            for row, summed in ((r0, s0), (r1, s1), (r2, s2), (r3, s3)):
                out[row, column] = max(summed + start[row * start_step + column], floor)


@plain
def distances(strips, weight, others, known):
    (count, leads), (shapes, energies) = weight.shape, _centred(others, known)
    found = np.empty((3, len(others), count), np.float32)
    points, shares = strips.transpose(1, 2, 0).copy(), weight.T.copy()
    own = np.empty((leads, SHIFTS, count), np.float32)
    for lead in range(leads):
        for shift in range(SHIFTS):
            for n in range(count):
                summed = squares = np.float32(0)
                for k in range(WIDTH):
                    value = points[lead, shift + k, n]
                    summed, squares = summed + value, squares + value * value
                squares -= summed * summed / np.float32(WIDTH)
                own[lead, shift, n] = max(squares, np.float32(0))
    table, energy = np.empty((SHIFTS, count), np.float32), np.empty(count, np.float32)
    for other in range(len(others)):
        table.fill(0)
        for shift in range(SHIFTS):
            energy.fill(1e-12)
            for lead in range(leads):
                if known[other, lead]:
                    taps, theirs = shapes[other, lead], energies[other, lead]
                    for n in range(count):
                        dot = np.float32(0)
                        for k in range(WIDTH):
                            dot += points[lead, shift + k, n] * taps[k]
                        table[shift, n] += shares[lead, n] * dot
                    for n in range(count):
                        energy[n] += shares[lead, n] * (own[lead, shift, n] + theirs)
            for n in range(count):
                table[shift, n] = np.float32(1) - np.float32(2) * table[shift, n] / energy[n]
        for n in range(count):
            best, least = 1, table[1, n]
            for shift in range(2, SHIFTS - 1):
                if table[shift, n] < least:
                    best, least = shift, table[shift, n]
            left, right = table[best - 1, n], table[best + 1, n]
            part = min(max((left - right) / max(2 * (left + right - 2 * least), 1e-9), -0.5), 0.5)
            found[0, other, n] = min(least, table[0, n], table[SHIFTS - 1, n])
            found[1, other, n] = (best + part - REACH) * POINT_S
            found[2, other, n] = least - part * (left - right) / 4
    return found[0], found[1], found[2]


@plain
def _fit_curve(place, target, membership, bending):
    knots = len(bending)
    bands, curve = np.zeros((knots + 3, 4, ABREAST)), np.zeros((knots + 3, ABREAST))
    for probe in range(len(place)):
        knot = max(int(place[probe]), 0)
        part = place[probe] - knot
        for lane in range(ABREAST):
            share, level = membership[probe, lane], target[probe, lane]
            left, right = share * (1 - part), share * part
            bands[knot, 0, lane] += left * (1 - part)
            bands[knot, 1, lane] += left * part
            bands[knot + 1, 0, lane] += right * part
            curve[knot, lane] += left * level
            curve[knot + 1, lane] += right * level
    for knot in range(knots):
        for lane in range(ABREAST):
            inverse = 1 / (bands[knot, 0, lane] + (bending[knot, 0] + 1e-12))
            b1 = bands[knot, 1, lane] + bending[knot, 1]
            b2 = bands[knot, 2, lane] + bending[knot, 2]
            b3, level = bending[knot, 3], curve[knot, lane]
            f1, f2, f3 = b1 * inverse, b2 * inverse, b3 * inverse
            bands[knot + 1, 0, lane] -= f1 * b1
            bands[knot + 1, 1, lane] -= f1 * b2
            bands[knot + 1, 2, lane] -= f1 * b3
            bands[knot + 2, 0, lane] -= f2 * b2
            bands[knot + 2, 1, lane] -= f2 * b3
            bands[knot + 3, 0, lane] -= f3 * b3
            curve[knot + 1, lane] -= f1 * level
            curve[knot + 2, lane] -= f2 * level
            curve[knot + 3, lane] -= f3 * level
            bands[knot, 1, lane], bands[knot, 2, lane], bands[knot, 3, lane] = f1, f2, f3
            curve[knot, lane] = level * inverse
    for knot in range(knots - 1, -1, -1):
        for lane in range(ABREAST):
            for band in range(1, 4):
                curve[knot, lane] -= bands[knot, band, lane] * curve[knot + band, lane]
    return curve[:knots]


@plain
def running_rank(values, size, rank):
    padded, found, window = _mirrored(values, size), np.empty_like(values), np.empty(size)
    for i in range(size):
        _insert(window, i, i, padded[i])
    for i in range(len(found)):
        place = 0
        for k in range(size):
            place += window[k] < padded[i]
        _insert(window, min(place, size - 1), size - 1, padded[i + size])
        found[i] = window[rank]
    return found
