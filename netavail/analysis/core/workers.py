"""Run independent pieces of work on threads or on a Dask cluster. Results never depend on which."""

from __future__ import annotations

import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, Self, TypeVar

from netavail import progress
from netavail.errors import NetavailError, quoted

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Scheduler = Any  # None for threads, "local", an address, or a distributed.Client

_PATIENCE_SECONDS = 15


def _call(job: Callable[[Item], Answer], item: Item) -> Answer:
    return job(item)


class Workers:
    """A context manager. It connects when first used, and closes only what it opened."""

    def __init__(self, scheduler: Scheduler = None, threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise NetavailError(f"--threads cannot be {threads}", "Give a whole number from 1 up.")
        if isinstance(scheduler, str) and scheduler != "local" and ":" not in scheduler:
            raise NetavailError(f"{quoted(scheduler)} is not a scheduler", "Give tcp://HOST:8786, or local.")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.threads, self._scheduler, self._opened = threads or cores, scheduler, ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def client(self) -> Any:
        """The Dask client, or None for threads."""
        if not isinstance(self._scheduler, str):
            return self._scheduler
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise NetavailError(
                "--scheduler needs Dask",
                "Install it with `pip install distributed`, or install netavail with its dask extra.",
            ) from None
        address = self._scheduler
        if address == "local":
            cluster = LocalCluster(
                n_workers=self.threads, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            address = self._opened.enter_context(cluster)
        try:
            self._scheduler = self._opened.enter_context(
                Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
            )
            self._scheduler.wait_for_workers(1, timeout=4 * _PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            remedy = "Start `dask scheduler` and at least one `dask worker`, or use --scheduler local."
            raise NetavailError(f"no Dask cluster answers at {address}: {error}", remedy) from None
        return self._scheduler

    def _answers(self, job: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
        if self._scheduler is not None:
            client = self.client()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, not scattered data, so that the scheduler can make it again when a worker dies.
                shared = client.submit(pickle.loads, pickle.dumps(job), pure=False)
            futures = [client.submit(_call, shared, item, pure=False) for item in items]
            try:
                yield from (future.result() for future in futures)
            finally:
                client.cancel(futures)
        elif self.threads == 1 or len(items) == 1:
            yield from map(job, items)
        else:
            pool = ThreadPoolExecutor(self.threads)
            try:
                yield from pool.map(job, items)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def map(self, job: Callable[[Item], Answer], items: Sequence[Item], task: str) -> list[Answer]:
        answers = []
        for answer in self._answers(job, items):
            answers.append(answer)
            progress.advance(task, len(answers) / len(items))
        return answers
