"""Write theory_limits.csv: union bounds, mutual information and outage, by brute force.

Run from this directory: python3 make_limits.py (Debian: python3-numpy, python3-scipy).
Bounds add up every pair of symbols. The rest is plain nested Monte Carlo, with
standard errors in the columns that end in _se.
"""

import csv
import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e

FADES, SYMBOLS_PER_FADE = 4000, 1024
random = np.random.default_rng(1)

# modulation, nt, active, nr, m, snr_db, code_rate
LINKS = [
    ("pam", 2, 1, 2, 4, 13, 1 / 2),
    ("qam", 1, 1, 1, 16, 12, 1 / 2),
    ("qam", 4, 2, 2, 4, 9, 1 / 3),
    ("psk", 2, 1, 2, 8, 10, 3 / 4),
    ("pam", 8, 1, 3, 1, 7, 1 / 2),
]


def by_gray_label(values: NDArray[np.generic]) -> NDArray[np.generic]:
    index = np.arange(len(values))
    return values[np.argsort(index ^ (index >> 1))]


def symbols_of(modulation: str, nt: int, active: int, m: int) -> NDArray[np.complex128]:
    """The vectors x, one to a row, in the order of their labels."""
    if modulation == "qam":
        side = by_gray_label(np.arange(1 - math.isqrt(m), math.isqrt(m), 2))
        points = (side[:, None] + 1j * side).ravel()
    else:
        points = by_gray_label(np.arange(1.0, m + 1) if modulation == "pam" else np.exp(2j * np.pi * np.arange(m) / m))
    points = points / np.sqrt(np.mean(abs(points) ** 2) * active)
    sets = list(itertools.combinations(range(nt), active))[: 2 ** int(math.log2(math.comb(nt, active)))]
    return np.array([[p * (n in on) for n in range(nt)] for on in sets for p in points], dtype=complex)


def union_bounds(x: NDArray[np.complex128], nr: int, snr: float) -> list[float]:
    symbols = bits = 0.0
    for u, v in itertools.permutations(range(len(x)), 2):
        c = snr * np.sum(abs(x[u] - x[v]) ** 2) / 4
        p = (1 - math.sqrt(c / (1 + c))) / 2
        pair = p**nr * sum(math.comb(nr - 1 + k, k) * (1 - p) ** k for k in range(nr))
        symbols, bits = symbols + pair, bits + pair * (u ^ v).bit_count()
    return [min(1, symbols / len(x)), bits / len(x) / math.log2(len(x))]


def gaussian(*shape: int) -> NDArray[np.complex128]:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / math.sqrt(2)


def information(x: NDArray[np.complex128], nr: int, snr: float, coherent: bool) -> tuple[float, float]:
    """Bit-wise and symbol-wise information of one random fade."""
    width, sent = int(math.log2(len(x))), np.arange(SYMBOLS_PER_FADE) % len(x)
    clean = math.sqrt(snr) * x @ gaussian(x.shape[1], nr)
    r = (clean[sent] + gaussian(len(sent), nr))[:, None]
    if coherent:
        density = np.exp(-abs(r - clean) ** 2).prod(axis=2)
    else:
        density = (np.exp(-((abs(r) - abs(clean)) ** 2)) * i0e(2 * abs(r) * abs(clean))).prod(axis=2)
    density /= density.sum(axis=1, keepdims=True)
    differing = sent[:, None] ^ np.arange(len(x))
    bitwise = sum(np.log2((density * (differing >> b & 1 == 0)).sum(axis=1)) for b in range(width))
    return width + bitwise.mean(), width + np.log2(density[differing == 0]).mean()


with open("theory_limits.csv", "w", newline="", encoding="ascii") as file:
    out = csv.writer(file, lineterminator="\n")
    estimates = [name + se for name in ("mi_bit", "mi_symbol", "outage_bit", "outage_symbol") for se in ("", "_se")]
    out.writerow("modulation nt active nr m snr_db code_rate coherent cml_bound cml_bit_bound".split() + estimates)
    for link, coherent in itertools.product(LINKS, (0, 1)):
        modulation, nt, active, nr, m, snr_db, rate = link
        x, snr = symbols_of(modulation, nt, active, m), 10 ** (snr_db / 10)
        fades = np.array([information(x, nr, snr, bool(coherent)) for _ in range(FADES)])
        columns = np.hstack([fades, fades < rate * math.log2(len(x))]).T
        cells = [f"{value:.5g}" for c in columns for value in (c.mean(), c.std() / math.sqrt(FADES))]
        out.writerow([*link, coherent, *(f"{bound:.12g}" for bound in union_bounds(x, nr, snr)), *cells])
