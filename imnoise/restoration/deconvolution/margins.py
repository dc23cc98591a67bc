"""An exact solution within each margin of the frame, which makes conjugate gradients converge in a few steps.

The margin beyond an axis is a slab that wraps around along all the others. So once those are transformed, a
convolution within it is one small Toeplitz system for each frequency.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core import Array, progress_span, thread_map
from ...psf.convolution import Blur
from .unknowns import Unknowns

_RIDGE = 1e-4  # of the diagonal, against rounding in float32
_WORTH_THREADS = 1 << 20  # values


class Margins:
    def __init__(self, blur: Blur, unknowns: Unknowns) -> None:
        self.blur, self.slabs = blur, {}
        for axis, (cut, length) in enumerate(zip(blur.frame[1:], blur.shape, strict=True)):
            lines = [np.arange(own) for own in blur.shape]
            lines[axis] = np.arange(cut.stop, cut.start + length) % length
            if len(lines[axis]):
                self.slabs[axis] = np.moveaxis(unknowns.numbers(np.ix_(*lines)), axis, 0)

    def solver(self, response: Array) -> Callable[[Array, Array], None]:
        """For the convolution that has this real ``response``. Its channels are nearly alike, so their mean serves."""
        kernel = self.blur.from_spectrum(response.mean(axis=0, keepdims=True).astype(self.blur.transfer.dtype))
        columns = [
            self._transformed(np.moveaxis(kernel, 1 + axis, 0)[: len(slab)]) for axis, slab in self.slabs.items()
        ]
        for column in columns:
            column[0] = column[0].real + _RIDGE * column[0].real.max()
        return partial(self._add_solutions, columns)

    def _transformed(self, slab: Array) -> Array:
        """It is (place, channel, *the other axes)."""
        return self.blur.fft.rfftn(slab, axes=range(2, slab.ndim))

    def _add_solutions(self, columns: list[Array], values: Array, total: Array) -> None:
        """For each margin, add to ``total`` what the convolution would turn into ``values`` there."""

        def solved(margin: tuple[Array, Array]) -> Array:
            numbers, column = margin
            slab = values.reshape(len(values), -1).take(numbers, axis=1).swapaxes(0, 1).copy()
            return self.blur.fft.irfftn(solve_toeplitz(column, self._transformed(slab)), slab.shape[2:])

        workers = self.blur.workers if len(values) * math.prod(self.blur.shape) > _WORTH_THREADS else 1
        with progress_span(0, 0):
            solutions = thread_map(solved, zip(self.slabs.values(), columns, strict=True), workers)
        for numbers, solution in zip(self.slabs.values(), solutions, strict=True):
            for channel, own in zip(total, solution.swapaxes(0, 1), strict=True):
                channel.put(numbers, channel.take(numbers) + own)


def solve_toeplitz(column: Array, values: Array) -> Array:
    """Levinson's recursion along the first axis, for many Hermitian systems at once."""
    forward, solution = np.zeros_like(column), np.zeros_like(values)
    forward[0], solution[0] = 1 / column[0], values[0] / column[0]
    for n in range(1, len(column)):
        row = column[n:0:-1]
        error = np.einsum("i...,i...->...", row, forward[:n])
        forward[: n + 1] -= error * forward[n::-1].conj()
        forward[: n + 1] *= 1 / (1 - np.abs(error) ** 2)
        solution[: n + 1] += (values[n] - np.einsum("i...,i...->...", row, solution[:n])) * forward[n::-1].conj()
    return solution
