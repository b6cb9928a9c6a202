"""Writes one signal, that of signal() in helpers_test.go, as other programs do.

A file's name starts with the number of antennas that it holds.
"""

import bz2
import gzip
import shutil
import tarfile
import zipfile

import h5py
import numpy as np
import pmt
import scipy.io
from gnuradio import blocks, gr

N, RATE = 1500, 2e6
k, a = np.arange(N)[:, None], np.arange(3)
i, q = (37 * k + 11 * a) % 256 - 128, (53 * k + 29 * a + 7) % 256 - 128
x = (i + 1j * q) / 128
one, t = x[:, 0], k[:, 0] / RATE
pairs = np.stack([i, q], axis=-1)


def matlab_and_numpy() -> None:
    for name, arrays in {
        "1-vector": {"iq": one},
        "1-single": {"t": t, "h": x[:2, :2], "y": one.astype("c8")[:, None], "note": "text"},
        "3-columns": {"x": x},
        "3-rows": {"x": x.T.astype("c8")},
        "1-int16": {"x": (pairs[:, 0] * 256).astype("i2")},
        "1-int8-rows": {"x": pairs[:, 0].T.astype("i1")},
        "1-uint8": {"x": (pairs[:, 0] + 128).astype("u1")},
        "3-pairs": {"x": pairs / 128},
        "1-parts": {"Q": one.imag, "I": one.real},
        "3-parts": {"rx_re": x.real.T, "rx_im": x.imag.T},
    }.items():
        scipy.io.savemat(f"{name}.mat", {**arrays, "fs": RATE})
        scipy.io.savemat(f"{name}-packed.mat", {"Fs": int(RATE), **arrays}, do_compression=True)
        np.savez(f"{name}.npz", **arrays, sample_rate=RATE)
        np.savez_compressed(f"{name}-packed.npz", **arrays, samp_rate=[int(RATE)])
    scipy.io.savemat("1-struct.mat", {"fs": 1.0, "capture": {"data": [one], "fs": RATE, "who": "me"}}, do_compression=True)
    scipy.io.savemat("several.mat", {"tx": x[:, 2], "rx0": x[:, 0], "rx1": x[:, 1]})
    scipy.io.savemat("foreign-v4.mat", {"x": one, "fs": RATE}, format="4")
    with h5py.File("foreign.h5", "w") as f:
        f["x"] = one
    with h5py.File("foreign-v73.mat", "w", userblock_size=512) as f:
        f["x"] = one.copy().view([("real", "f8"), ("imag", "f8")])[None, :]
    with open("foreign-v73.mat", "r+b") as f:
        f.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    shutil.copy("foreign-v73.mat", "foreign-v70.mat")
    with open("foreign-v70.mat", "r+b") as f:
        f.write(b"MATLAB 7.0")


def tables() -> None:
    np.savetxt("1-time.csv", np.c_[t, one.real, one.imag], delimiter=",", header="Time (s),I,Q")
    np.savetxt("3-complex.txt", x, header="fs = 2e6")


def meta_sink(name: str, detached: bool, vlen: int = 1, tags: tuple = ()) -> None:
    top = gr.top_block()
    source = blocks.vector_source_c(x[:, :vlen].ravel(), False, vlen, [gr.tag_utils.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in tags])
    sink = blocks.file_meta_sink(8 * vlen, name, RATE, 1, blocks.GR_FILE_FLOAT, True, 250, pmt.make_dict(), detached)
    top.connect(source, sink)
    top.run()
    sink.close()


def gnu_radio() -> None:
    def time(samples: int) -> pmt.pmt_base:
        return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.25 + samples / RATE))

    tags = (
        (0, "rx_time", time(0)),
        (0, "rx_freq", pmt.from_double(915e6)),
        (333, "burst", pmt.PMT_T),
        (700, "rx_time", time(700 + 41)),
        (900, "rx_time", time(900 + 41)),
        (1300, "rx_freq", pmt.from_double(2.4e9)),
    )
    meta_sink("1-inline.dat", False)
    meta_sink("3-detached.dat", True, 3)
    meta_sink("tagged-inline.dat", False, tags=tags)
    meta_sink("tagged-detached.dat", True, tags=tags)


def compressed() -> None:
    for name in "1-inline.dat", "3-columns.mat", "3-rows.npz", "1-time.csv":
        for ext, module in ("gz", gzip), ("bz2", bz2):
            with open(name, "rb") as source, module.open(f"{name}.{ext}", "wb") as packed:
                shutil.copyfileobj(source, packed)
    meta = '{"global": {"core:datatype": "cf32_le", "core:num_channels": 3, "core:sample_rate": 2e6}}'
    with open("s.sigmf-meta", "w") as f:
        f.write(meta)
    x.astype("c8").tofile("s.sigmf-data")
    with tarfile.open("3-archive.sigmf.gz", "w:gz") as tar, zipfile.ZipFile("3-archive.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        for name in "s.sigmf-data", "s.sigmf-meta":
            tar.add(name, f"s/{name}")
            zipped.write(name, f"s/{name}")
    shutil.copy("s.sigmf-meta", "3-pair.sigmf-meta")
    with gzip.open("3-pair.sigmf-data.gz", "wb") as packed:
        packed.write(x.astype("c8").tobytes())


matlab_and_numpy()
tables()
gnu_radio()
compressed()
