"""Writes link/*.json: inputs and expected outputs for the link's blocks.

This is a second implementation, written from docs/frame-format.md and the
paper's equations with NumPy and SciPy. It shares no code with smflow.
"""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, signal, special

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Case = dict[str, object]

ON = np.sqrt(2)
MASK = 2**64 - 1
random = np.random.default_rng(2309)


def mix(z: int) -> int:
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def word(key: int, index: int) -> int:
    return mix(key + (index + 1) * 0x9E3779B97F4A7C15 & MASK)


def payload_bits(seed: int, sequence: int, count: int) -> Ints:
    key = word(mix(word(word(word(0, seed & MASK), 0), 0xDED7279BD0C73D19)), sequence)
    return np.array([word(key, i // 64) >> i % 64 & 1 for i in range(count)])


def levels_of(m: int, first: float) -> Reals:
    raw = first + np.arange(m, dtype=float)
    return raw / np.sqrt(np.mean(raw**2))


def map_bits(bits: Ints, nt: int, m: int) -> tuple[Ints, Ints]:
    width = int(np.log2(nt * m))
    labels = np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ 2 ** np.arange(width)[::-1]
    gray = np.arange(m) ^ np.arange(m) >> 1
    return labels // m, np.argsort(gray)[labels % m]


def to_bits(value: int, width: int) -> list[int]:
    return [int(c) for c in format(value, f"0{width}b")]


def crc24(bits: list[int]) -> int:
    register = 0xB704CE
    for bit in bits:
        register = register << 1 & 0xFFFFFF ^ (0x864CFB if register >> 23 ^ bit else 0)
    return register


def build_frame(bits: Ints, nt: int, levels: Reals, sequence: int, training: int) -> Reals:
    """Returns nt rows of amplitudes, from preamble to trailer."""
    each = max(8, -(-training // nt))
    described = [b for v in [each, *np.floor(levels * 1024 + 0.5).astype(int)] for b in to_bits(v, 16)]
    fields = [(1, 4), (int(np.log2(nt)), 3), (int(np.log2(len(levels))), 3), (crc24(described) % 64, 6),
              (len(bits) - 1, 16), (sequence, 24)]
    header = [b for value, width in fields for b in to_bits(value, width)]
    chips = np.array(header + to_bits(crc24(header), 24)) ^ to_bits(0x243F6A8885A308D31319, 80)

    def keyed(antenna: int, pattern: str | Ints) -> list[tuple[int, float]]:
        return [(antenna, ON * int(chip)) for chip in pattern]

    antennas, indices = map_bits(bits, nt, len(levels))
    symbols = 2 * (keyed(0, "0110111010000110") + keyed(nt - 1, "0010111000110110"))
    symbols += keyed(0, chips) + keyed(nt - 1, 1 - chips)
    symbols += [(n, ON) for n in range(nt) for _ in range(each)]
    symbols += zip(antennas, levels[indices])
    symbols += keyed(0, "0110100001100111") + keyed(nt - 1, "1101100010001110")
    frame = np.zeros((nt, len(symbols)))
    for k, (antenna, amplitude) in enumerate(symbols):
        frame[antenna, k] = amplitude
    return frame


def build_frame_2(patterns: Ints, indices: Ints, nt: int, active: int, points: Complexes, modulation: int,
                  frame_bits: int, code: int, sequence: int, training: int) -> Complexes:
    """Returns a frame of version 2."""
    sets = list(combinations(range(nt), active))
    sets = sets[:2 ** int(np.log2(len(sets)))]
    each = max(8, -(-training // nt))
    values = [each, *np.round(points.view(float) * 1024).astype(int), *np.ravel(sets)]
    digest = crc24([b for v in values for b in to_bits(v % 65536, 16)])

    def copies(fields: list[tuple[int, int]], crc_bits: int) -> list[tuple[tuple[int, ...], complex]]:
        word = [b for value, width in fields for b in to_bits(value, width)]
        word += to_bits(crc24(word) % 2**crc_bits, crc_bits)
        chips = np.array(word) ^ to_bits(0x243F6A8885A308D31319, 80)[:len(word)]
        return keyed(0, chips) + keyed(nt - 1, 1 - chips)

    def keyed(antenna: int, pattern: str | Ints) -> list[tuple[tuple[int, ...], complex]]:
        return [((antenna,), ON * int(chip)) for chip in pattern]

    symbols = 2 * (keyed(0, "0110111010000110") + keyed(nt - 1, "0010111000110110"))
    symbols += copies([(2, 4), (nt - 1, 6), (digest % 64, 6), (frame_bits - 1, 16), (sequence, 24)], 24)
    symbols += copies([(modulation, 2), (int(np.log2(len(points))), 4), (active, 7), (digest // 64 % 8, 3), (code, 16)], 16)
    degrees = np.resize([0, 60, -60], each) * points.imag.any()
    trained = [(n,) for n in range(nt)] + (sets if active > 1 and len(sets) <= 16 else [])
    symbols += [(antennas, ON * np.exp(1j * np.radians(d))) for antennas in trained for d in degrees]
    symbols += [(sets[p], points[i]) for p, i in zip(patterns, indices)]
    symbols += keyed(0, "0110100001100111") + keyed(nt - 1, "1101100010001110")
    frame = np.zeros((nt, len(symbols)), complex)
    for k, (antennas, x) in enumerate(symbols):
        frame[list(antennas), k] = x / np.sqrt(len(antennas))
    return frame


def rrc(rolloff: float, sps: int, span: int) -> Reals:
    """Integrates the spectrum, so that it owes nothing to the closed form."""
    edge = (1 - rolloff) / 2

    def at(t: float) -> float:
        flat = integrate.quad(lambda f: np.cos(2 * np.pi * f * t), 0, edge)[0]
        return flat + integrate.quad(
            lambda f: np.cos(np.pi * (f - edge) / (2 * rolloff)) * np.cos(2 * np.pi * f * t), edge, edge + rolloff)[0]

    taps = np.array([at(k / sps - span / 2) for k in range(span * sps + 1)])
    return taps / np.linalg.norm(taps)


def gaussian(*shape: int) -> Complexes:
    values = (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)
    return np.round(values, 3)


def numbers(rows: ArrayLike) -> list[list[float]]:
    """Complex rows become real and imaginary parts in turn."""
    array = np.atleast_2d(rows)
    if np.iscomplexobj(array):
        array = np.ascontiguousarray(array).view(float)
    return [[float(f"{x:.7g}") if x % 1 else int(x) for x in row] for row in array]


def case(params: dict[str, object], given: ArrayLike, expected: ArrayLike) -> Case:
    return {"params": params, "in": numbers(given), "out": numbers(expected)}


def packed(antennas: Ints, indices: Ints) -> Ints:
    return antennas + 256 * indices


def bits() -> list[Case]:
    return [case({"Seed": seed, "Frames": 3, "FrameBits": 70}, [], np.concatenate([payload_bits(seed, s, 70) for s in range(3)]))
            for seed in (1, -5)]


def mapper() -> list[Case]:
    cases = []
    for nt, m in (2, 4), (1, 2), (4, 1), (8, 16), (64, 64):
        data = random.integers(2, size=200)
        symbols = np.concatenate([packed(*map_bits(half, nt, m)) for half in data.reshape(2, -1)])
        cases.append(case({"NT": nt, "M": m, "FrameBits": 100}, data, symbols))
    return cases


def framer() -> list[Case]:
    cases = []
    for nt, m, first, training in (2, 4, 1, 40), (1, 2, 0, 40), (8, 4, 2.5, 20):
        data = random.integers(2, size=(2, 50))
        frames = [np.pad(build_frame(d, nt, levels_of(m, first), s, training), ((0, 0), (48, 16 + 5))) for s, d in enumerate(data)]
        symbols = np.concatenate([packed(*map_bits(d, nt, m)) for d in data])
        params = {"NT": nt, "M": m, "FirstLevel": first, "FrameBits": 50, "Training": training, "Gap": 5}
        cases.append(case(params, symbols, np.hstack(frames)))
    return cases


def pulse_shaper() -> list[Case]:
    cases = []
    for sps, rolloff, span in (12, 0.5, 12), (5, 0.25, 8), (2, 1.0, 4):
        taps, symbols = rrc(rolloff, sps, span), gaussian(2, 9)
        gain = 0.9 / (ON * max(np.abs(taps[p::sps]).sum() for p in range(sps)))
        shaped = np.pad(gain * signal.upfirdn(taps, symbols, up=sps), ((0, 0), (0, sps - 1)))
        cases.append(case({"SPS": sps, "Rolloff": rolloff, "Span": span}, symbols, shaped))
    return cases


def channel() -> list[Case]:
    matrix, sent = gaussian(3, 2), gaussian(2, 40)
    return [case({"NR": 3, "Fading": "fixed", "Gains": numbers(matrix)}, sent, matrix @ sent)]


def delay() -> list[Case]:
    def pulses(t: Reals) -> Complexes:
        return np.exp(-(((t - 40) / 8) ** 2) + 2j * np.pi * np.outer([0.02, -0.27], t))

    return [case({"Samples": d}, pulses(np.arange(80.0)), pulses(np.arange(80 + np.ceil(d) + (11 if d % 1 else 0)) - d))
            for d in (0, 3, 0.25, 30.63)]


def matched_filter() -> list[Case]:
    cases = []
    for sps, rolloff, span, step in (12, 0.5, 12, 6), (12, 1.0, 6, 4), (7, 0.35, 8, 1):
        samples = gaussian(2, 200)
        filtered = signal.convolve(samples, [rrc(rolloff, sps, span)], mode="same", method="direct")
        cases.append(case({"SPS": sps, "Rolloff": rolloff, "Span": span}, samples, filtered[:, ::step]))
    return cases


def envelope() -> list[Case]:
    samples = gaussian(2, 40)
    return [case({}, samples, np.abs(samples) ** 2)]


def received_frame(nt: int, sps: int, start: float, ppm: float) -> tuple[Complexes, Complexes]:
    """Returns frame 77 through a channel, as symbols and as the matched filter gives it."""
    symbols = gaussian(2, nt) @ build_frame(random.integers(2, size=300), nt, levels_of(4, 1), 77, 40)
    count = symbols.shape[1]
    t = (np.arange(sps * (count + 40))[None, :] - start) / (sps * (1 + ppm * 1e-6)) - np.arange(count)[:, None]
    return symbols, symbols @ (np.sinc(t) * np.pi / 4 * (np.sinc(t / 2 + 0.5) + np.sinc(t / 2 - 0.5)))


def sync() -> list[Case]:
    cases = []
    for nt, start, carrier, ppm, dc in (2, 41.3, 0, 0, 0), (4, 20.77, -0.07, 80, 0.3 - 0.4j):
        symbols, samples = received_frame(nt, 2, start, ppm)
        t = (np.arange(samples.shape[1]) - start) / (2 * (1 + ppm * 1e-6))
        params = {"NT": nt, "FrameBits": 300, "Start": start, "Carrier": carrier, "PPM": ppm}
        cases.append(case(params, samples * np.exp(2j * np.pi * carrier * t) + dc, symbols))
    return cases


def envelope_sync() -> list[Case]:
    symbols, samples = received_frame(2, 4, 63.4, 0)
    return [case({"FrameBits": 300}, np.abs(samples) ** 2, np.abs(symbols) ** 2)]


def estimator() -> list[Case]:
    """The expected rows are Re h and Im h for each transmit antenna, unscaled."""
    sent = build_frame(random.integers(2, size=30), 4, levels_of(4, 1), 77, 40)
    received = np.round(gaussian(3, 4) @ sent + 0.1 * gaussian(3, sent.shape[1]), 4)
    training = slice(224, 264)
    gains = np.linalg.lstsq(sent[:, training].T, received[:, training].T, rcond=None)[0]
    return [case({"NT": 4, "FrameBits": 30}, received, np.hstack([gains.real, gains.imag]))]


def detectors() -> list[Case]:
    """The expected rows are the decisions of ed-ml, ed-ml-exact, c-ml and mrc."""
    cases = []
    for nt, nr, m, first, sigma in (2, 2, 4, 1, 0.4), (4, 3, 8, 0.5, 0.2), (1, 1, 2, 1, 0.7), (2, 4, 4, 0, 0.5), (2, 2, 4, 1, 1e-6):
        count, s = 100, levels_of(m, first)
        h = gaussian(count, nt, nr)
        r = h[np.arange(count), random.integers(nt, size=count)] * random.choice(s, count)[:, None] + sigma * gaussian(count, nr)
        r = np.round(r, 6)
        hs, rr = h[:, :, None, :] * s[:, None], r[:, None, None, :]
        z = 2 * np.abs(rr * hs) / sigma**2
        metrics = [np.abs(rr * hs) - np.abs(hs) ** 2 / 2, np.log(special.i0e(z)) + z - np.abs(hs / sigma) ** 2, -np.abs(rr - hs) ** 2]
        rows = [packed(*np.divmod(metric.sum(axis=3).reshape(count, -1).argmax(axis=1), m)) for metric in metrics]
        combined, norms = np.einsum("kni,ki->kn", h.conj(), r), np.linalg.norm(h, axis=2)
        chosen = np.arange(count), (np.abs(combined) / norms).argmax(axis=1)
        rows.append(packed(chosen[1], np.abs((combined.real / norms**2)[chosen][:, None] - s).argmin(axis=1)))
        columns = [r.real, r.imag, *[part for n in range(nt) for part in (h[:, n].real, h[:, n].imag)], np.full((count, 1), sigma**2)]
        cases.append(case({"NT": nt, "NR": nr, "M": m, "FirstLevel": first}, np.hstack(columns).T, np.array(rows)))
    return cases


def counter() -> list[Case]:
    """Given what was sent and decided, expects the four counts and the sum of squared bit errors."""
    cases = []
    for nt, m, first in (2, 4, 0), (8, 16, 1):
        data = random.integers(2, size=(300, int(np.log2(nt * m))))
        flips = (random.random(data.shape) < 0.2).astype(int)
        (antenna, level), (got_antenna, got_level) = (map_bits(b.ravel(), nt, m) for b in (data, data ^ flips))
        wrong_level, wrong_antenna = level != got_level, antenna != got_antenna
        counts = [(wrong_level | wrong_antenna).sum(), (wrong_level | wrong_antenna & (first + level > 0)).sum(),
                  wrong_level.sum(), flips.sum(), (flips.sum(axis=1) ** 2).sum()]
        cases.append(case({"NT": nt, "M": m, "FirstLevel": first}, [packed(antenna, level), packed(got_antenna, got_level)], counts))
    return cases


def framer_2() -> list[Case]:
    """Each case is frames 0 and 1. modulation is the header's number for the points."""
    cases = []
    own = np.array([2, -1j, -3 + 1j, 1 + 1j]) / np.sqrt(17 / 4)
    psk = np.round(np.exp(2j * np.pi * np.arange(8) / 8), 15)
    for nt, active, count, points, modulation, code in (
            (2, 1, 2, levels_of(4, 1) + 0j, 0, 0x8005), (5, 2, 8, psk, 2, 0), (3, 1, 2, own, 3, 17)):
        patterns, indices = random.integers(count, size=(2, 6)), random.integers(len(points), size=(2, 6))
        bits = 6 * int(np.log2(count * len(points)))
        frames = [np.pad(build_frame_2(patterns[s], indices[s], nt, active, points, modulation, bits, code, s, 40), ((0, 0), (48, 16)))
                  for s in range(2)]
        params = {"NT": nt, "Active": active, "Parts": points.view(float).tolist(), "PSK": modulation == 2, "FrameBits": bits, "Code": code}
        cases.append(case(params, packed(patterns, indices).ravel(), np.hstack(frames)))
    return cases


if __name__ == "__main__":
    folder = Path(__file__).parent / "link"
    folder.mkdir(exist_ok=True)
    for make in (bits, mapper, framer, pulse_shaper, channel, delay, matched_filter, envelope, sync, envelope_sync,
                 estimator, detectors, counter, framer_2):
        lines = ",\n".join(json.dumps(c, separators=(",", ":")) for c in make())
        (folder / f"{make.__name__}.json").write_text(f"[\n{lines}\n]\n")
