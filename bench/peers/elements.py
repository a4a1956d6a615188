"""Bilinear elements on the unit square in SciPy. Usage: elements.py CONDUCTIVITY, a text matrix."""

import sys

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from peer import seconds, serve
from scipy.linalg.lapack import dpbsv
from scipy.sparse.linalg import eigsh, splu

Array = NDArray[np.float64]

# The element matrices of a unit square, with its corners numbered x fastest.
STIFFNESS = np.array([[4, -1, -1, -2], [-1, 4, -2, -1], [-1, -2, 4, -1], [-2, -1, -1, 4]]) / 6
MASS = np.array([[4, 2, 2, 1], [2, 4, 1, 2], [2, 1, 4, 2], [1, 2, 2, 4]]) / 36

FIELD = np.loadtxt(sys.argv[1])


def assemble(k: Array, element: Array) -> sparse.csc_matrix:
    rows, columns = k.shape
    nodes = np.arange((rows + 1) * (columns + 1)).reshape(rows + 1, -1)
    corners = np.column_stack([part.ravel() for part in (nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:])])
    i, j = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
    return sparse.csc_matrix(((k.reshape(-1, 1, 1) * element).ravel(), (i.ravel(), j.ravel())))


def partition_of_unity(k: Array) -> Array:
    """Returns the four harmonic extensions of a coarse cell's hats, as [north, east, y, x]."""
    ramp = np.linspace(0, 1, len(k) + 1)
    hats = np.einsum("aj,bi->abji", [1 - ramp, ramp], [1 - ramp, ramp])
    inside = np.zeros(hats.shape[2:], bool)
    inside[1:-1, 1:-1] = True
    inside, values, a = inside.ravel(), hats.reshape(4, -1).T.copy(), assemble(k, STIFFNESS)
    values[inside] -= splu(a[inside][:, inside]).solve((a @ values)[inside])
    return values.T.reshape(hats.shape)


def basis(coarse: int = 16, modes: int = 8) -> list[Array]:
    n = len(FIELD) // coarse
    cells = {(j, i): partition_of_unity(FIELD[j * n : (j + 1) * n, i * n : (i + 1) * n]) for j, i in np.ndindex(coarse, coarse)}
    functions = []
    for j, i in np.ndindex(coarse + 1, coarse + 1):
        south, west = max(j - 1, 0), max(i - 1, 0)
        k = FIELD[south * n : (j + 1) * n, west * n : (i + 1) * n]
        weight = np.zeros((k.shape[0] + 1, k.shape[1] + 1))
        for b, a in np.ndindex(k.shape[0] // n, k.shape[1] // n):
            weight[b * n : (b + 1) * n + 1, a * n : (a + 1) * n + 1] = cells[south + b, west + a][j - south - b, i - west - a]
        values, vectors = eigsh(assemble(k, STIFFNESS), modes, assemble(k, MASS), sigma=-1 / n**2, tol=1e-8)
        assert abs(values).min() < 1e-8, "the constant mode is missing"
        functions.append(weight.reshape(-1, 1) * vectors)
    return functions


def banded() -> float:
    """Returns the least time of dpbsv alone, on the assembled system with all sides fixed."""
    n = len(FIELD)
    inside = np.pad(np.ones((n - 1, n - 1), bool), 1).ravel()
    a = assemble(FIELD, STIFFNESS)[inside][:, inside]
    bands = np.asfortranarray([np.pad(a.diagonal(-d), (0, d)) for d in range(n + 1)])
    load, times = np.ones(a.shape[0]), []
    for _ in range(300):
        work, heads = bands.copy("F"), load.copy()
        times.append(seconds(lambda: dpbsv(work, heads, lower=1, overwrite_ab=1, overwrite_b=1)))
    assert np.allclose(a @ heads, load), "the solution is wrong"
    return min(times)


serve({"basis": lambda: seconds(basis), "banded": banded})
