"""Spreads independent blocks of numpy work over threads, where the host has them."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

# Beyond this the blocks wait on memory and on the interpreter lock.
_MAX_THREADS = 8


def thread_count() -> int:
    if sys.platform in ("emscripten", "wasi"):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def map_blocks(work: Callable[[Block], Result], blocks: Sequence[Block]) -> list[Result]:
    """Results in the order of `blocks`. Callers fix the blocks, so no result depends on the thread count."""
    threads = min(thread_count(), len(blocks))
    if threads > 1:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            try:
                pending = [pool.submit(work, block) for block in blocks]
            except RuntimeError:  # The host refuses to start threads.
                pool.shutdown(cancel_futures=True)
            else:
                return [future.result() for future in pending]
    return [work(block) for block in blocks]
