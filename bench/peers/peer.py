"""What the Python peers share. Each reads one request a line, and answers with one line."""

import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def serve(answers: dict[str, Callable[[], object]]) -> None:
    for request in sys.stdin:
        print(answers[request.strip()](), flush=True)
