"""Checks with NumPy and SciPy the files that TestOtherProgramsLoadWhatWeSave wrote."""
import numpy as np
import scipy.io

N = 70001
count = np.arange(6 * N)
want = {
    "level": (count[:N] % 251).astype("u1"),
    "offset": (count[:N] - 5).astype("i8"),
    "energy": (count[: 3 * N] / 4).astype("f4").reshape(N, 3),
    "h": (count - 0.5j * count).astype("c8").reshape(N, 3, 2),
    "none": np.zeros((0, 2), "i2"),
}
npz, mat = np.load("x.npz"), scipy.io.loadmat("x.mat")
assert list(npz) == list(want)
for name, array in want.items():
    assert npz[name].dtype == mat[name].dtype == array.dtype, name
    assert np.array_equal(npz[name], array), name
    assert np.array_equal(mat[name], array if array.ndim > 1 else array[:, None]), name
assert np.array_equal(np.load("x.npy"), want["h"])
