#!/usr/bin/env python3
"""A NumPy function for each step that smflow can hand to a program.

    smflow run coded --allow-exec --set fec.soft.type=exec_soft \\
        --set fec.soft.command=python3,steps.py

main() picks the function by the records that the block reads and writes. Replace
the one for your step. Standard output carries the answers, so print anything
else with file=sys.stderr.
"""

import json
import os
import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]
Link = dict[str, NDArray[np.generic]]  # codebook, and for frames roles and known

KNOWN, TRAINING, HEADER, PAYLOAD = range(4)  # the roles of a frame's rows
BATCH_BYTES = 1 << 18


def distances(given: Records, link: Link) -> NDArray[np.float64]:
    """Returns |r - Hx|² / σ² for each symbol and each row x of the codebook."""
    expected = np.einsum("kin,xun->kxui", given["h"], link["codebook"])
    received = given["r"].reshape(len(given), 1, *expected.shape[2:])
    return (abs(received - expected) ** 2).sum(axis=(2, 3)) / np.maximum(given["noise"], 1e-12)[:, None]


def decide(given: Records, answer: Records, link: Link) -> None:
    """exec, with a codebook and any_codebook = true: coherent maximum likelihood."""
    answer["row"] = distances(given, link).argmin(axis=1)


def demap(given: Records, answer: Records, link: Link) -> None:
    """exec_soft: the exact coherent LLRs."""
    likelihood = -distances(given, link)
    rows, width = np.arange(len(link["codebook"])), answer["llr"].shape[1]
    for bit in range(width):
        one = rows >> (width - 1 - bit) & 1 == 1
        answer["llr"][:, bit] = np.logaddexp.reduce(likelihood[:, ~one], axis=1) - np.logaddexp.reduce(likelihood[:, one], axis=1)


def estimate(given: Records, answer: Records, link: Link) -> None:
    """exec_estimator: least squares on the training rows."""
    training, payload = link["roles"] == TRAINING, link["roles"] == PAYLOAD
    sent, received = link["known"][training], given["frame"][:, training]
    gains = np.linalg.pinv(sent) @ received  # [frame, transmit antenna, receive antenna]
    spare_rows = max(1, len(sent) - sent.shape[1])
    answer["r"] = given["frame"][:, payload].reshape(answer["r"].shape)
    answer["h"] = gains.transpose(0, 2, 1)[:, None]
    answer["noise"] = (abs(received - sent @ gains) ** 2).sum(axis=1).mean(axis=1, keepdims=True) / spare_rows


def keep_best_antenna(given: Records, answer: Records, link: Link) -> None:
    """exec_observations: selection combining, which silences all receive antennas but the strongest."""
    strength = (abs(given["h"]) ** 2).sum(axis=2)
    best = strength == strength.max(axis=1, keepdims=True)
    answer["r"] = (given["r"].reshape(len(given), -1, best.shape[1]) * best[:, None]).reshape(answer["r"].shape)
    answer["h"] = given["h"] * best[..., None]
    answer["noise"] = given["noise"]


def compress(given: Records, answer: Records, link: Link) -> None:
    """exec_energy: a diode that leaves its square law as the energy nears 100."""
    answer["energy"] = given["energy"] / (1 + given["energy"] / 100)


# By the first field that is read, and the first that is written.
STEPS: dict[tuple[str, str], Callable[[Records, Records, Link], None]] = {
    ("r", "row"): decide,
    ("r", "llr"): demap,
    ("frame", "r"): estimate,
    ("r", "r"): keep_best_antenna,
    ("energy", "energy"): compress,
}


def main() -> None:
    if "SMFLOW_STREAM" not in os.environ:
        sys.exit(__doc__)
    stream = json.loads(os.environ["SMFLOW_STREAM"])
    reads, writes = (np.dtype([(name, kind, tuple(shape)) for name, kind, shape in stream[way]]) for way in ("reads", "writes"))
    link: Link = dict(np.load(stream["arrays"])) if "arrays" in stream else {}
    step = STEPS.get((stream["reads"][0][0], stream["writes"][0][0]))
    if step is None:
        sys.exit(f"steps.py has no function from {reads} to {writes}")

    # Answering whatever has arrived lets the block sit in a feedback loop, with in_step = true.
    data = b""
    while more := os.read(sys.stdin.fileno(), BATCH_BYTES):
        data += more
        if len(data) < reads.itemsize:
            continue
        given = np.frombuffer(data, reads, len(data) // reads.itemsize)
        data = data[given.nbytes :]
        answer = np.zeros(len(given), writes)
        step(given, answer, link)
        sys.stdout.buffer.write(answer.tobytes())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
