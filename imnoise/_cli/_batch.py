"""Process many files in one run. A file that fails does not stop the rest."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from .._core import ImnoiseWarning, resolve_workers
from ..io.video import is_video
from . import USER_ERRORS, one_line, show_traceback

_SECONDS_BEFORE_BAR = 0.5  # A file that is done sooner shows no progress bar.
_FEWEST_FOR_PROCESSES = 4  # Fewer files would not repay the time that it takes to start them.
_SMALL_FILE = 1 << 20  # bytes; a larger picture keeps the threads busy, and several at once may not fit in memory

Action = Callable[[Path, Path], Iterable[str]]


class _Outcome(NamedTuple):
    """What is to be printed about one file."""

    lines: list[str]
    warnings: list[str]
    error: str | None = None


def is_on_terminal() -> bool:
    """Return whether a progress bar would be seen. If not, tqdm is not worth the time that it takes to import."""
    return sys.stderr is not None and sys.stderr.isatty()


def _write(line: str, stream: TextIO) -> None:
    """Print a line above any progress bar."""
    if is_on_terminal():
        from tqdm import tqdm

        tqdm.write(line, stream)
    else:
        print(line, file=stream)


def progress_options(source: Path) -> dict[str, Any]:
    """Return tqdm's arguments for one file. The bar shows only on a terminal, and only for a slow file."""
    return {"desc": source.name, "disable": None, "delay": _SECONDS_BEFORE_BAR, "leave": False}


def processes_for(sources: Collection[Path]) -> int:
    """Return how many of these files to work on at once. Only on Linux is it safe to fork."""
    if sys.platform != "linux" or len(sources) < _FEWEST_FOR_PROCESSES:
        return 1
    are_small = all(path.is_file() and path.stat().st_size <= _SMALL_FILE and not is_video(path) for path in sources)
    return min(resolve_workers(None), len(sources)) if are_small else 1


def for_each(files: dict[Path, Path], action: Action, with_traceback: bool, processes: int = 1) -> int:
    """Print the lines of ``action(source, target)`` for each ``target: source``, and return the exit status."""
    attempt, pairs = partial(_attempt, action, with_traceback), list(files.items())
    if processes > 1:
        from ._processes import map_in_processes

        outcomes = map_in_processes(attempt, pairs, processes)
    else:
        outcomes = (attempt(pair) for pair in pairs)
    shown: Iterable[_Outcome] = outcomes
    if len(files) > 1 and is_on_terminal():
        from tqdm import tqdm

        shown = tqdm(outcomes, total=len(files), unit="file")
    failures = 0
    with contextlib.closing(outcomes):
        for outcome in shown:
            for line in outcome.warnings:
                _write(line, sys.stderr)
            for line in outcome.lines:
                _write(line, sys.stdout)
            if outcome.error:
                _write(outcome.error, sys.stderr)
                failures += 1
    if failures and len(files) > 1:
        print(f"imnoise: {failures} of {len(files)} files failed", file=sys.stderr)
    return int(failures > 0)


def _attempt(action: Action, with_traceback: bool, pair: tuple[Path, Path]) -> _Outcome:
    (target, source), outcome = pair, _Outcome([], [])

    def keep_warning(message: Warning | str, *_: object, **__: object) -> None:
        outcome.warnings.append(f"imnoise: {source}: warning: {one_line(message)}")

    try:
        with warnings.catch_warnings(action="always", category=ImnoiseWarning):
            warnings.showwarning = keep_warning
            outcome.lines.extend(action(source, target))
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        show_traceback(with_traceback)
        cause = one_line(error)
        names_the_file = cause.startswith((one_line(source), one_line(target)))
        return outcome._replace(error=f"imnoise: {cause}" if names_the_file else f"imnoise: {source}: {cause}")
    return outcome
