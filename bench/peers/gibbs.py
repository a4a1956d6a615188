"""Times the Gibbs sampler of a baseline script on its case "initial". Usage: gibbs.py SCRIPT CASE DRAWS."""

import runpy
import sys
import time
from pathlib import Path

import numpy as np
from peer import serve

SCRIPT, CASE, DRAWS = sys.argv[1:]
sys.path.append(str(Path(SCRIPT).parent))
baseline = runpy.run_path(SCRIPT)
modes, problem = baseline["initial"](Path(CASE))


def sample() -> float:
    start = time.perf_counter()
    draws = baseline["sample"](**problem)
    elapsed = time.perf_counter() - start
    values = np.concatenate([draws["eta"] @ modes.T, draws["gamma"]], axis=2)
    np.ascontiguousarray(values.transpose(2, 0, 1)).tofile(DRAWS)
    return elapsed


serve({"shape": lambda: f"{baseline['CHAINS']} {problem['draws']}", "sample": sample})
