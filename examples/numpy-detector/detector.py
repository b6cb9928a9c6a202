#!/usr/bin/env python3
"""The ED-ML detector in NumPy, for smflow's exec block.

    smflow run symbols --allow-exec --set detector=exec \\
        --set detector.command=python3,detector.py

With --set detector.any_alphabet=true it also takes alphabets other than PAM.

Replace detect() with your own rule. Standard output carries the decisions, so
print anything else with file=sys.stderr.
"""

import json
import os
import sys

import numpy as np
from numpy.typing import NDArray

BATCH_BYTES = 1 << 18


def detect(
    r: NDArray[np.complex64],  # [symbol, receive antenna]
    h: NDArray[np.complex64],  # [symbol, receive antenna, transmit antenna]
    noise: NDArray[np.float32],  # [symbol], the variance; this rule has no use for it
    symbols: NDArray[np.complex128],  # [transmit antenna, pattern, point], what is sent
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Returns the pattern (the antenna) and the point (the level) of each symbol, counted from 0."""
    expected = np.abs(np.tensordot(h, symbols, axes=1))
    cost = ((np.abs(r)[..., None, None] - expected) ** 2).sum(axis=1)
    return np.divmod(cost.reshape(len(r), -1).argmin(axis=1), symbols.shape[2])


def main() -> None:
    if "SMFLOW_STREAM" not in os.environ:
        sys.exit(__doc__)
    stream = json.loads(os.environ["SMFLOW_STREAM"])
    if stream["version"] != 1:
        sys.exit(f"records of version {stream['version']} are newer than this script")
    if "points" not in stream:
        sys.exit("this script knows points and patterns; for a codebook, start from ../numpy-steps/steps.py")
    nt, nr, points = stream["nt"], stream["nr"], np.array(stream["points"]) @ [1, 1j]
    symbols = np.zeros((nt, len(stream["patterns"]), len(points)), complex)
    for pattern, antennas in enumerate(stream["patterns"]):
        symbols[antennas, pattern] = points / np.sqrt(len(antennas))
    record = np.dtype([("r", "<c8", (nr,)), ("h", "<c8", (nr, nt)), ("noise", "<f4")])

    while data := sys.stdin.buffer.read(BATCH_BYTES // record.itemsize * record.itemsize):
        batch = np.frombuffer(data, record)
        decisions = detect(batch["r"], batch["h"], batch["noise"], symbols)
        sys.stdout.buffer.write(np.column_stack(decisions).astype(np.uint8).tobytes())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
