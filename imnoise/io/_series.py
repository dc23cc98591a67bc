"""Files that hold several images. As in OME, each is called a series."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from .._core import ImnoiseWarning
from ._metadata import Metadata

_MOST_LISTED = 8


class Series(NamedTuple):
    """Which of a file's images was read. A reader keeps this as ``Metadata.extra["series"]``."""

    names: tuple[str, ...]
    number: int

    @classmethod
    def choose(cls, names: Sequence[str], wanted: int | str | None) -> "Series":
        """Take the image of this name or number, or by default the first."""
        if not names:
            raise ValueError("it holds no image of two or more axes")
        if isinstance(wanted, str) and wanted in names:
            return cls(tuple(names), names.index(wanted))
        if str(wanted or 0).isdecimal() and int(wanted or 0) < len(names):
            return cls(tuple(names), int(wanted or 0))
        raise ValueError(f"it has no series {wanted!r}; count from 0, or name one of {listed(names)}")


def listed(names: Sequence[str]) -> str:
    return ", ".join([*map(repr, names[:_MOST_LISTED]), *["..."] * (len(names) > _MOST_LISTED)])


def warn_of_other_series(metadata: Metadata) -> None:
    names, _ = metadata.extra.get("series", ((), 0))
    if len(names) > 1:
        message = f"only the first of its {len(names)} images is read; series (--series) chooses among {listed(names)}"
        warnings.warn(message, ImnoiseWarning, stacklevel=3)
