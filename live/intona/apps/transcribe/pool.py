"""A batch in this process, or spread over several."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from intona.apps.transcribe.plan import Job
from intona.apps.transcribe.work import Outcome, Recipe, run_job
from intona.model.errors import IntonaError

_POLL_S = 0.1

Progress = Callable[[float], None]
"""Told how many recordings are done, with fractions."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_batch(
    jobs: Sequence[Job], recipe: Recipe, processes: int, progress: Progress
) -> Generator[Outcome, None, None]:
    """Outcomes come in the order of the jobs. Close the generator to stop the work."""
    processes = min(processes, len(jobs), available_cores())
    if processes > 1:
        yield from _in_processes(jobs, recipe, processes, progress)
        return
    for index, job in enumerate(jobs):
        yield run_job(job, recipe, lambda share: progress(index + share))  # noqa: B023
        progress(index + 1)


def _in_processes(
    jobs: Sequence[Job], recipe: Recipe, processes: int, progress: Progress
) -> Generator[Outcome, None, None]:
    # Spawned on every system: a fork would inherit the progress bar's thread half way through a lock.
    context = multiprocessing.get_context("spawn")
    shares, stop = context.RawArray("d", len(jobs)), context.RawValue("b", False)
    pool = ProcessPoolExecutor(processes, context, _start_worker, (shares, stop))
    try:
        with _holding_interrupts():
            futures = [pool.submit(_work, index, job, recipe) for index, job in enumerate(jobs)]
        for future in futures:
            while not wait([future], _POLL_S).done:
                progress(sum(shares))
            yield future.result()
    except BrokenProcessPool:
        raise IntonaError(
            "a worker process was killed, perhaps for lack of memory. Try fewer --jobs."
        ) from None
    finally:
        stop.value = True
        pool.shutdown(cancel_futures=True)


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot catch one that has yet to start ignoring it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class _Stopped(Exception):
    """Unwinds a worker between two blocks, where it has no file half written."""


_shared: dict[str, Any] = {}


def _start_worker(shares: Any, stop: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _shared.update(shares=shares, stop=stop)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(index: int, job: Job, recipe: Recipe) -> Outcome:
    def report(share: float) -> None:
        if _shared["stop"].value:
            raise _Stopped
        _shared["shares"][index] = share

    outcome = run_job(job, recipe, report)
    _shared["shares"][index] = 1
    return outcome
