"""Denoise a film that is too long to hold, a run of frames at a time."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._core import Array, Run, Source
from .._noise.measure import FILM_CONTEXT, mask_padding
from .job import Job
from .report import DenoiseReport

_VALUES_PER_RUN, _SHORTEST_RUN, _LONGEST_RUN = 1 << 26, 8, 32


def denoise_stream(
    frames: Iterable[Array], axes: str, workers: int | None = None, **options: Any
) -> Iterator[tuple[Array, DenoiseReport]]:
    """Yield each denoised frame with its report, whose warnings are left to the caller.

    The frames have one shape, with these ``axes``. The ``options`` are those of :func:`denoise`.
    """
    remaining = iter(frames)
    window, done = list(itertools.islice(remaining, 1)), 0  # The first ``done`` frames are only kept to help others.
    while len(window) > done:
        length = int(np.clip(_VALUES_PER_RUN // window[0].size, _SHORTEST_RUN, _LONGEST_RUN))
        window += itertools.islice(remaining, done + length + FILM_CONTEXT - len(window))
        end = min(done + length, len(window))
        yield from _denoise_window(window, slice(done, end), axes, workers, options)
        window, done = window[max(end - FILM_CONTEXT, 0) :], min(end, FILM_CONTEXT)


def _denoise_window(
    window: list[Array], core: slice, axes: str, workers: int | None, options: dict[str, Any]
) -> Iterator[tuple[Array, DenoiseReport]]:
    stack: Any = np.ma.stack if any(map(np.ma.isMaskedArray, window)) else np.stack
    source = Source.check(stack(window), None, f"T{axes}", "auto", workers, prepare=mask_padding)
    job, reports = Job.check(source, **options).merging(), dict[int, DenoiseReport]()
    lines, layout = len(source.indices) // len(window), source.layout  # There is a line for each separate channel.
    runs = [Run(range(line, len(source.indices), lines), core, 0, "T") for line in range(lines)]
    if not job.treatment.redundancy:
        runs = [Run.of_one(number) for run in runs for number in run.numbers[core]]
    results: dict[int, Array] = {}
    for run in runs:
        frames = source.filter_run(run, partial(job.treat, reports=reports))
        results |= zip(run.numbers[run.core], map(np.ma.getdata, frames), strict=True)
    for first in range(core.start * lines, core.stop * lines, lines):
        frame = np.reshape([results.pop(first + line) for line in range(lines)], layout.lengths(layout.order[1:]))
        yield frame.transpose(np.argsort(layout.order[1:])), reports[first]
