"""The choice of thread count, and a thread pool for work done in NumPy or SciPy."""

import math
import os
import threading
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from .. import _machine
from .arguments import check_integer
from .progress import track_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# OpenMP ends the process when it cannot start a thread, so absurd requests are cut down.
_MAX_WORKERS_PER_CORE = 8

_pool_thread = threading.local()  # In a thread of thread_map, its "cancelled" is an event.


def _quota_in(folder: Path) -> float:
    """Return the CPU quota, in cores, of one control group of version 2 or 1. It is inf if there is none."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        try:
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
        except (OSError, ValueError):  # The file is missing, or the quota is "max".
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


@cache
def cgroup_quota(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """Return the CPU time, in cores, that this process's control groups allow. It is inf if there is no limit."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        return math.inf
    quotas = [math.inf]
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            group_path = Path(group.lstrip("/"))
            mount = root / "cpu" if controllers else root
            quotas += [_quota_in(mount / folder) for folder in (group_path, *group_path.parents)]
    return min(quotas)


def _usable_cores() -> set[int]:
    """Return the cores that this process may run on.

    OpenMP's places come first, because the affinity is a single core if another library had OpenMP pin this thread.
    """
    if hasattr(os, "sched_getaffinity"):
        return _machine.openmp_cores() or os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _unpin() -> None:
    """Let a pool's thread run on all of OpenMP's cores, since it may have inherited an affinity of one."""
    if hasattr(os, "sched_setaffinity") and (cores := _machine.openmp_cores()):
        os.sched_setaffinity(0, cores)


def resolve_workers(workers: int | None) -> int:
    """Return the thread count for a ``workers`` argument. As in SciPy, -1 is all cores, and -2 is all but one."""
    cores = len(_usable_cores())
    if workers is None:
        return math.ceil(min(cores, cgroup_quota(), _machine.openmp_threads()))
    count = check_integer("workers", workers, lowest=-cores)
    if count == 0:
        raise ValueError("workers must not be 0; pass 1 for one thread, or -1 for all cores")
    return min(count, _MAX_WORKERS_PER_CORE * cores) if count > 0 else cores + 1 + count


def thread_map(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> list[Result]:
    """Return ``[function(item) for item in items]``, computed on threads. It suits short jobs that release the GIL."""
    items = list(items)
    if workers == 1 or len(items) <= 1:
        return [function(item) for item in track_progress(items)]
    from concurrent.futures import ThreadPoolExecutor  # This is slow to load, and denoise does without it.

    cancelled = threading.Event()

    def start_thread() -> None:
        _pool_thread.cancelled = cancelled
        _unpin()

    pool = ThreadPoolExecutor(min(workers, len(items)), initializer=start_thread)
    try:
        return list(track_progress(pool.map(function, items), count=len(items)))
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def stop_if_cancelled() -> None:
    """End a job of ``thread_map`` whose caller has given up, as on Ctrl-C. A long job calls this now and then."""
    if hasattr(_pool_thread, "cancelled") and _pool_thread.cancelled.is_set():
        raise KeyboardInterrupt
