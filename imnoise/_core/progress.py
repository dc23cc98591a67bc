"""One progress bar for a whole call. Each loop divides the stretch of the bar that it was given among its steps."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

Step = TypeVar("Step")

_LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"


@dataclass
class _Meter:
    bar: Any
    start: float = 0
    width: float = 1


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def showing_progress(shown: bool, **bar_options: Any) -> Iterator[None]:
    """A call within one that already has a bar shares that."""
    if not shown or _meter.get():
        yield
        return
    from tqdm.auto import tqdm

    with tqdm(total=1, bar_format=_LAYOUT, **bar_options) as bar:
        token = _meter.set(_Meter(bar))
        try:
            yield
            report(1)
        finally:
            _meter.reset(token)


def report(share: float) -> None:
    """So much of the current step is done. The bar never goes back."""
    if meter := _meter.get():
        meter.bar.update(max(min(meter.start + meter.width * share, 1) - meter.bar.n, 0))


def in_steps(steps: Iterable[Step], costs: Sequence[float] | None = None) -> Iterator[Step]:
    """Each of ``steps``, with a stretch of the bar in proportion to its cost while it is made and used."""
    meter = _meter.get()
    if meter is None:
        yield from steps
        return
    if costs is None:
        steps = list(steps)
        costs = [1] * len(steps)
    start, width, total, remaining = meter.start, meter.width, sum(costs), iter(steps)
    try:
        for cost in costs:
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
