"""One progress bar for a whole call. Each loop divides the stretch of the bar that it was given among its steps."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

Step = TypeVar("Step")

_WITHOUT_COUNT: dict[str, Any] = {"total": 1000, "bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}


@dataclass
class _Meter:
    bar: Any
    start: float = 0
    width: float = 1


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def progress_bar(shown: bool, iterations: int | None = None, **bar_options: Any) -> Iterator[None]:
    """A call within one that already has a bar shares that."""
    if not shown or _meter.get():
        yield
        return
    from tqdm.auto import tqdm

    bar_options |= {"total": iterations} if iterations else _WITHOUT_COUNT
    with tqdm(**bar_options) as bar:
        token = _meter.set(_Meter(bar))
        try:
            yield
            report(1)
        finally:
            _meter.reset(token)


def report(share: float) -> None:
    """So much of the current step is done. The bar never goes back."""
    if meter := _meter.get():
        done = min(meter.start + meter.width * share + 1e-9, 1)
        meter.bar.update(max(int(done * meter.bar.total) - meter.bar.n, 0))


def track_progress(steps: Iterable[Step], costs: Sequence[float] = (), *, count: int | None = None) -> Iterator[Step]:
    """Each of ``steps``, or of their first ``count``, with its stretch of the bar while it is made and used."""
    meter = _meter.get()
    if meter is None:
        yield from itertools.islice(steps, count)
        return
    if not costs and count is None:
        steps = list(steps)
        count = len(steps)
    start, width, total, remaining = meter.start, meter.width, sum(costs) or count or 1, iter(steps)
    try:
        for cost in costs or itertools.repeat(1, count or 0):
            meter.width = width * cost / total
            try:
                step = next(remaining)
            except StopIteration:
                return
            yield step
            report(1)
            meter.start += meter.width
    finally:
        meter.start, meter.width = start, width


@contextmanager
def progress_span(start: float, stop: float) -> Iterator[None]:
    """What happens within takes this part of the current step."""
    meter = _meter.get() or _Meter(None)
    before = meter.start, meter.width
    meter.start, meter.width = meter.start + meter.width * start, meter.width * (stop - start)
    try:
        yield
        report(1)
    finally:
        meter.start, meter.width = before
