"""Threads that keep every core or device busy."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

import jax

from kspjax.core.jax_settings import is_debugging
from kspjax.core.types import Device

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def workers() -> list[Device]:
    """A device for each thread. One scan fills one core, so a lone CPU gets a thread per core."""
    devices = jax.local_devices()
    if len(devices) > 1 or devices[0].platform != "cpu":
        return devices
    affinity = getattr(os, "sched_getaffinity", None)
    return devices * (len(affinity(0)) if affinity else os.cpu_count() or 1)


def on_workers(
    work: Callable[[Task, Device], Answer], tasks: Sequence[Task], most: int
) -> Iterator[Answer]:
    """`work(task, device)` for each task, in order, with only a few answers held at a time."""
    devices = workers()[:most]
    if len(tasks) == 1 or is_debugging():
        yield from (work(task, devices[0]) for task in tasks)
        return
    idle: SimpleQueue = SimpleQueue()
    for device in devices:
        idle.put(device)

    def on_idle_device(task: Task) -> Answer:
        device = idle.get()
        try:
            return work(task, device)
        finally:
            idle.put(device)

    pool = ThreadPoolExecutor(len(devices))
    pending: deque[Future[Answer]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(on_idle_device, task))
            if len(pending) > 2 * len(devices):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
