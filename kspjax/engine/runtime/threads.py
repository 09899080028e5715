"""Threads that keep every core or device busy."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from itertools import chain, islice
from queue import SimpleQueue
from typing import TypeVar

from kspjax.core.jax_settings import is_debugging

Task = TypeVar("Task")
Worker = TypeVar("Worker")
Answer = TypeVar("Answer")


def on_workers(
    work: Callable[[Task, Worker], Answer], tasks: Iterable[Task], workers: Sequence[Worker]
) -> Generator[Answer, None, None]:
    """`work(task, worker)` for each task, in order, with only a few answers held at a time."""
    first = list(islice(tasks := iter(tasks), 2))
    if len(first) < 2 or len(workers) < 2 or is_debugging():
        yield from (work(task, workers[0]) for task in chain(first, tasks))
        return
    idle: SimpleQueue = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def on_idle_worker(task: Task) -> Answer:
        worker = idle.get()
        try:
            return work(task, worker)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    pending: deque[Future[Answer]] = deque()
    try:
        for task in chain(first, tasks):
            pending.append(pool.submit(copy_context().run, on_idle_worker, task))
            if len(pending) > 2 * len(workers):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
