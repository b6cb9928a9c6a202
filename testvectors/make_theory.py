"""Write the theory_*.csv reference vectors with mpmath.

Run from this directory: python3 make_theory.py (Debian: python3-mpmath).
Each value is reached by another route than internal/analysis/theory takes.
"""

import csv
from collections.abc import Iterable, Sequence

import mpmath as mp

Real = mp.mpf


def write(name: str, header: str, rows: Iterable[Sequence[float | Real]]) -> None:
    with open(name, "w", newline="", encoding="ascii") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(header.split(","))
        for row in rows:
            out.writerow(mp.nstr(v, 15) if isinstance(v, Real) else repr(v) for v in row)


def marcum(order: int, x: float, y: float) -> tuple[Real, Real]:
    """Q_order(sqrt(2x), sqrt(2y)) and its complement, from the defining integral."""
    if x == 0:
        return (mp.gammainc(order, y, mp.inf, regularized=True), mp.gammainc(order, 0, y, regularized=True))
    a, b = mp.sqrt(2 * Real(x)), mp.sqrt(2 * Real(y))

    def density(r: Real) -> Real:
        return r * (r / a) ** (order - 1) * mp.exp(-(r * r + a * a) / 2) * mp.besseli(order - 1, a * r)

    # mp.quad judges absolute error, so integrate the smaller tail scaled to about one.
    scale = density(b)
    steps = [0, 0.1, 0.3, 1, 2, 4, 8, 16]
    if y > x + order:
        q = scale * mp.quad(lambda r: density(r) / scale, [b + s for s in steps], method="gauss-legendre")
        return q, 1 - q
    edges = sorted({max(b - s, Real(0)) for s in steps})
    p = scale * mp.quad(lambda r: density(r) / scale, edges, method="gauss-legendre")
    return 1 - p, p


def marcum_rows() -> Iterable[Sequence[float | Real]]:
    for order in (1, 2, 8, 64):
        for x in (0.0, 1e-3, 1.0, 40.0, 1e4, 1e10):
            middle = (x + order) ** 0.5
            for root in (0.01 * middle, middle - 20, middle - 2, middle, middle + 0.5, middle + 3, middle + 20):
                if root > 0 and abs(root - middle) <= 20.5:
                    y = float(f"{root * root:.12g}")
                    yield (order, x, y, *marcum(order, x, y))


def faded_p(order: int, shape: int, x: Real, y: Real) -> Real:
    """E[1 - Q_order(sqrt(2 x beta), sqrt(2 y beta))] for beta ~ Gamma(shape, 1), as a finite sum.

    Averaged over beta, the two Poisson counts behind Q differ by U - V, for
    independent negative binomials with ratios p and r. U >= V + order means that
    fewer than `shape` failures precede success number V + order, and the count
    of those failures has the generating function
    const * (1 - u t)^(shape - order) * (1 - w t)^-shape.
    """
    root = mp.sqrt((1 + x + y) ** 2 - 4 * x * y)
    p, r = 2 * y / (1 + x + y + root), 2 * x / (1 + x + y + root)
    u, w, m = 1 - p, (1 - p) / (1 - r * p), shape - order
    before, now, total = Real(0), Real(1), Real(0)
    for k in range(shape):
        total += now
        after = ((u + w) * k + shape * w - m * u) * now - u * w * (k - 1 + shape - m) * before
        before, now = now, after / (k + 1)
    return p**order * ((1 - r) / (1 - r * p)) ** shape * total


def energies(m: int, first: int, snr_db: int) -> list[Real]:
    squares = [Real(first + i) ** 2 for i in range(m)]
    return [e * m / sum(squares) * mp.power(10, Real(snr_db) / 10) for e in squares]


def level_error(nr: int, e: list[Real]) -> Real:
    """Equation (14)."""
    with mp.workdps(700):
        pairs = [(lo, (lo + hi) / 2, hi) for lo, hi in zip(e, e[1:])]
        return sum(1 - faded_p(nr, nr, lo, t) + faded_p(nr, nr, hi, t) for lo, t, hi in pairs) / len(e)


def pair_error(nr: int, snr_db: int) -> Real:
    """Equation (25), integrated over the stronger antenna's share of the two gains."""
    snr = mp.power(10, Real(snr_db) / 10)

    def integrand(w: Real) -> Real:
        with mp.workdps(120):
            wrong = faded_p(nr, 2 * nr, snr * w / 2, snr / 4) + 1 - faded_p(nr, 2 * nr, snr * (1 - w) / 2, snr / 4)
        return (w * (1 - w)) ** (nr - 1) / mp.beta(nr, nr) * wrong

    with mp.workdps(18):
        edges = [Real(0.5)] + [0.5 + Real(2) ** -k for k in range(19, 0, -2)]
        return mp.quad(integrand, edges, method="gauss-legendre")


def coherent_bound(nt: int, nr: int, e: list[Real]) -> Real:
    """The union bound over distinct signal points, with the textbook sum for Rayleigh diversity."""

    def pairwise(energy: Real) -> Real:
        mu = mp.sqrt(energy / (4 + energy))
        return ((1 - mu) / 2) ** nr * sum(mp.binomial(nr - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(nr))

    points = {(n if b else 0, b) for n in range(nt) for b in e}
    rivals = [(a, n, b) for a in e for n, b in points if (n, b) != (0, a)]
    total = sum(pairwise(a + b if n else (mp.sqrt(a) - mp.sqrt(b)) ** 2) for a, n, b in rivals)
    return min(total / len(e), Real(1))


def analysis_rows() -> Iterable[Sequence[float | Real]]:
    for nr in (1, 3, 16, 64):
        for snr_db in (-10, 10, 30, 50, 80):
            pair = pair_error(nr, snr_db)
            for m, first in ((2, 0), (16, 1)):
                e = energies(m, first, snr_db)
                yield (4, nr, m, first, snr_db, level_error(nr, e), pair, coherent_bound(4, nr, e))


def printed_series(nr: int, e: list[Real], terms: int) -> Real:
    """Equations (15) to (18) in their printed form, with the corrections of docs/theory.md."""

    def finite(x: Real, y: Real) -> Real:
        d = 1 + x + y
        return sum(
            mp.binomial(k + nr - 1, k) * ((x**k + y**k) / d**k if k else 1) / d**nr
            * mp.hyp2f1(Real(k + nr) / 2, Real(k + nr + 1) / 2, k + 1, 4 * x * y / d**2)
            for k in range(nr)
        )

    def term(n: int, x: Real, y: Real) -> Real:
        k = n + nr
        z = -(x + 1) / y
        # Pfaff's transformation of 2F1(k, 2k; k + 1; z), on which mpmath is very slow.
        hypergeometric = (1 - z) ** -k * mp.hyp2f1(k, 1 - k, k + 1, z / (z - 1))
        rest = y**-k * mp.gamma(2 * k) / mp.gamma(k + 1) * hypergeometric
        return x**n / mp.factorial(n) / mp.gamma(nr) * ((x + 1) ** -k * mp.gamma(k) - rest)

    with mp.workdps(120):
        total = Real(0)
        for lo, hi in zip(e, e[1:]):
            t = (lo + hi) / 2
            total += finite(lo, t) + sum((term(n, t, lo) if lo else 0) + term(n, hi, t) for n in range(terms))
        return total / len(e)


def main() -> None:
    mp.mp.dps = 30
    write("theory_marcum.csv", "order,x,y,q,p", marcum_rows())
    arguments = (0.0, 1e-3, 1.0, 7.5, 17.99, 18.0, 50.0, 1e3, 1e10)
    write("theory_bessel.csv", "x,scaled_i0", ((x, mp.besseli(0, x) * mp.exp(-x)) for x in arguments))
    write("theory_analysis.csv", "nt,nr,m,first_level,snr_db,ps_eq14,pa_pair_eq25,cml_bound", analysis_rows())
    cases = [(nr, snr_db, terms) for nr in (1, 2, 8) for snr_db in (0, 21, 60) for terms in (1, 20, 45)]
    rows = ((nr, 4, snr_db, terms, printed_series(nr, energies(4, 0, snr_db), terms)) for nr, snr_db, terms in cases)
    write("theory_series.csv", "nr,m,snr_db,terms,ps_eq15", rows)


if __name__ == "__main__":
    main()
