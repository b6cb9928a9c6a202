"""The symbols flowgraph in batched float32 NumPy: 2x2, 4-PAM, ed-ml.

    symbols.py SYMBOLS SNR_DB
"""

import json
import sys
import time

import numpy as np

NT, NR, M = 2, 2, 4
BATCH = 2048  # the fastest size: larger temporaries leave the cache and fault in new pages


def count_errors(random: np.random.Generator, levels: np.ndarray, sigma: np.float32) -> int:
    antenna, level = random.integers(0, NT, BATCH), random.integers(0, M, BATCH)
    h = random.standard_normal((NT, 2, NR, BATCH), np.float32) * np.float32(0.5**0.5)
    noise = random.standard_normal((2, NR, BATCH), np.float32) * sigma
    r = np.where(antenna == 0, h[0], h[1]) * levels[level] + noise
    energy = (h * h).sum(1)
    inner = np.sqrt(energy * (r * r).sum(0)).sum(1)[:, None]
    s = levels[:, None]
    metric = s * inner - s * s / 2 * energy.sum(1)[:, None]
    return int(np.count_nonzero(metric.reshape(NT * M, BATCH).argmax(0) != antenna * M + level))


def main(symbols: str, snr_db: str) -> None:
    levels = np.arange(1, M + 1, dtype=np.float32)
    levels /= np.sqrt(np.mean(levels**2))
    sigma = np.float32((10 ** (-float(snr_db) / 10) / 2) ** 0.5)
    random, batches = np.random.Generator(np.random.SFC64(1)), int(symbols) // BATCH
    start = time.perf_counter()
    errors = sum(count_errors(random, levels, sigma) for _ in range(batches))
    print(json.dumps({"items": batches * BATCH, "errors": errors, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])
