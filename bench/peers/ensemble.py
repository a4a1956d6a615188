"""Vectorised emcee on an order-8 surrogate. Usage: ensemble.py URL MODEL HEADS DRAWS.

It recovers the polynomial from a UM-Bridge server, so that both sides sample the same density.
"""

import json
import sys
from urllib.request import ProxyHandler, Request, build_opener

import emcee
import numpy as np
from numpy.typing import NDArray
from peer import seconds, serve

Array = NDArray[np.float64]
URL, MODEL, HEADS, DRAWS = sys.argv[1:]
ORDER, NOISE, WALKERS, WARMUP, STEPS = 8, 0.05, 256, 200, 2000
DEGREES = np.array([(i, j) for i in range(ORDER + 1) for j in range(ORDER + 1 - i)]).T


def terms(points: Array) -> Array:
    x, y = (np.vander(2 * column - 1, ORDER + 1, increasing=True) for column in points.T)
    return x[:, DEGREES[0]] * y[:, DEGREES[1]]


def evaluate(point: Array) -> list[float]:
    body = json.dumps({"name": MODEL, "input": [point.tolist()], "config": {}}).encode()
    with build_opener(ProxyHandler({})).open(Request(URL + "/Evaluate", body, {"Content-Type": "application/json"})) as reply:
        return json.load(reply)["output"][0]


stream = np.random.default_rng(1)
design = stream.random((200, 2))
values = np.array([evaluate(point) for point in design])
coefficients = np.linalg.lstsq(terms(design), values, rcond=None)[0]
assert np.allclose(terms(design) @ coefficients, values, atol=1e-8), "the model is no polynomial of this order"
observed = np.loadtxt(HEADS, delimiter=",", skiprows=1)[:, -1]


def log_density(points: Array) -> Array:
    residuals = terms(points) @ coefficients - observed
    return np.where(abs(points - 0.5).max(1) < 0.5, np.einsum("ij,ij->i", residuals, residuals) / (-2 * NOISE**2), -np.inf)


def sample(moves: emcee.moves.Move) -> float:
    """Starts at the mode, for free."""
    sampler = emcee.EnsembleSampler(WALKERS, 2, log_density, vectorize=True, moves=moves)
    start = design[log_density(design).argmax()] + 0.005 * stream.standard_normal((WALKERS, 2))
    elapsed = seconds(lambda: sampler.run_mcmc(start, WARMUP + STEPS))
    np.ascontiguousarray(sampler.get_chain(discard=WARMUP).transpose(2, 1, 0)).tofile(DRAWS)
    return elapsed


serve({
    "shape": lambda: f"{WALKERS} {STEPS}",
    "stretch": lambda: sample(emcee.moves.StretchMove()),
    "differential": lambda: sample(emcee.moves.DEMove()),
})
