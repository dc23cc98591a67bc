"""One progress bar for a whole call. Each loop is given a span of the bar, and divides it among its steps."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

Step = TypeVar("Step")

_PERCENT_ONLY: dict[str, Any] = {"total": 1000, "bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
_ROUNDING_SLACK = 1e-9  # A finished step must not be rounded down to the count before it.


@dataclass
class _Span:
    """The part of a tqdm bar that the current step fills, in fractions of the whole bar."""

    bar: Any
    start: float = 0
    width: float = 1


_current_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def progress_bar(enabled: bool, iterations: int | None = None, **bar_options: Any) -> Iterator[None]:
    """Show a progress bar during the block, if ``enabled``. A nested call shares the outer bar."""
    if not enabled or _current_span.get():
        yield
        return
    from tqdm.auto import tqdm

    bar_options |= {"total": iterations} if iterations else _PERCENT_ONLY
    with tqdm(**bar_options) as bar:
        token = _current_span.set(_Span(bar))
        try:
            yield
            report(1)
        finally:
            _current_span.reset(token)


@dataclass
class _Listener:
    """This stands in for a bar, and tells a function the share that is done."""

    listen: Callable[[float], None]
    n: int = 0
    total: int = _PERCENT_ONLY["total"]

    def update(self, steps: int) -> None:
        self.n += steps
        self.listen(self.n / self.total)


@contextmanager
def reporting_to(listen: Callable[[float], None]) -> Iterator[None]:
    """Call ``listen`` with the share of the block's work that is done. It may raise, which ends the work."""
    token = _current_span.set(_Span(_Listener(listen)))
    try:
        yield
        report(1)
    finally:
        _current_span.reset(token)


def report(fraction: float) -> None:
    """Report that this fraction of the current step is done. The bar never moves back."""
    if span := _current_span.get():
        done = min(span.start + span.width * fraction + _ROUNDING_SLACK, 1)
        span.bar.update(max(int(done * span.bar.total) - span.bar.n, 0))


def track_progress(steps: Iterable[Step], costs: Sequence[float] = (), *, count: int | None = None) -> Iterator[Step]:
    """Yield ``steps``, or the first ``count`` of them, and advance the bar after each.

    A step's span is proportional to its cost, and is current while the step is produced and while it is used.
    """
    span = _current_span.get()
    if span is None:
        yield from itertools.islice(steps, count)
        return
    if not costs and count is None:
        steps = list(steps)
        count = len(steps)
    start, width = span.start, span.width
    total = sum(costs) or count or 1
    remaining = iter(steps)
    try:
        for cost in costs or itertools.repeat(1, count or 0):
            span.width = width * cost / total
            try:
                step = next(remaining)
            except StopIteration:
                return
            yield step
            report(1)
            span.start += span.width
    finally:
        span.start, span.width = start, width


@contextmanager
def progress_span(start: float, stop: float) -> Iterator[None]:
    """Assign to the block the part of the current step between the fractions ``start`` and ``stop``."""
    span = _current_span.get() or _Span(None)
    before = span.start, span.width
    span.start, span.width = span.start + span.width * start, span.width * (stop - start)
    try:
        yield
        report(1)
    finally:
        span.start, span.width = before
