"""Values that are stored as integers with a slope and an intercept, as FITS and NIfTI allow."""

from typing import NamedTuple

import numpy as np

from .._core import Array, working_dtype

# If the intercept is more steps than this from 0, float32 would merge neighbouring levels.
_MOST_STEPS = 2**20


class Scaling(NamedTuple):
    """The rule ``value = slope * stored + intercept``."""

    stored: str  # the dtype in the file
    slope: float = 1
    intercept: float = 0
    blank: int | None = None  # what is stored for no data

    @property
    def dtype(self) -> np.dtype:
        """The dtype of the values. An intercept of half the range turns signed into unsigned, and back."""
        stored = np.dtype(self.stored)
        if (self.slope, self.intercept) == (1, 0):
            return stored
        half = 2 ** (8 * stored.itemsize - 1)
        if self.slope == 1 and self.intercept == {"i": half, "u": -half}.get(stored.kind):
            return np.dtype(f"{'u' if stored.kind == 'i' else 'i'}{stored.itemsize}")
        return np.dtype("f8") if abs(self.intercept) > _MOST_STEPS * abs(self.slope) else working_dtype(stored)

    @property
    def no_data(self) -> float | None:
        """The value that marks missing data. It is None for floats, which use NaN."""
        return None if self.blank is None or self.dtype.kind == "f" else int(self.blank + self.intercept)

    def values_of(self, stored: Array) -> Array:
        stored = stored.astype(self.stored)
        if (self.slope, self.intercept) == (1, 0):
            return stored
        if self.dtype.kind != "f":
            return _with_top_bit_flipped(stored).view(self.dtype)
        values = (stored * np.float64(self.slope) + self.intercept).astype(self.dtype)
        return values if self.blank is None else np.where(stored == self.blank, np.nan, values)

    def stored_for(self, values: Array) -> Array | None:
        """Return the numbers to store for these values, or None if this scaling cannot express them."""
        if values.dtype != self.dtype:
            return None
        if (self.slope, self.intercept) == (1, 0):
            return values
        if self.dtype.kind != "f":
            return _with_top_bit_flipped(values).view(self.stored)
        steps = (values.astype(np.float64) - self.intercept) / self.slope
        if np.dtype(self.stored).kind == "f":
            return steps.astype(self.stored)
        missing, limits = np.isnan(values), np.iinfo(self.stored)
        steps = np.rint(steps)
        if (steps < limits.min).any() or (steps > limits.max).any() or (steps == self.blank).any():
            return None
        if missing.any() and self.blank is None:
            return None
        return np.where(missing, self.blank or 0, steps).astype(self.stored)


def _with_top_bit_flipped(values: Array) -> Array:
    unsigned = values.view(f"u{values.itemsize}")
    return unsigned ^ unsigned.dtype.type(1 << (8 * values.itemsize - 1))
