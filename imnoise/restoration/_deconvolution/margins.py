"""An exact solution within each margin of the frame, which makes conjugate gradients converge in a few steps.

The margin beyond an axis is a slab that wraps around along all the others. So once those are transformed, a
convolution within it is one small Toeplitz system for each frequency.
"""

import numpy as np

from ..._blur import Blur
from ..._core import Array, stretch, thread_map

_RIDGE = 1e-4  # of the diagonal, against rounding in float32
_WORTH_THREADS = 1 << 20  # values


class Margins:
    def __init__(self, blur: Blur, response: Array) -> None:
        """For the convolution that has this real ``response``. Its channels are nearly alike, so their mean serves."""
        self.blur, kernel = blur, blur.from_spectrum(response.mean(axis=0, keepdims=True).astype(blur.transfer.dtype))
        self.slabs = []
        for axis, cut, length in zip(blur.axes, blur.frame[1:], blur.shape, strict=True):
            if len(places := np.arange(cut.stop, cut.start + length) % length):
                column = self._transformed(np.moveaxis(kernel, axis, 0)[: len(places)])
                column[0] = column[0].real + _RIDGE * column[0].real.max()
                self.slabs.append((axis, places, column))

    def _transformed(self, slab: Array) -> Array:
        """It is (place, channel, *the other axes)."""
        return self.blur.fft.rfftn(slab, axes=range(2, slab.ndim))

    def add_solutions(self, values: Array, total: Array) -> None:
        """For each margin, add to ``total`` what the convolution would turn into ``values`` there."""

        def solved(margin: tuple[int, Array, Array]) -> Array:
            axis, places, column = margin
            slab = np.moveaxis(values, axis, 0)[places]
            return self.blur.fft.irfftn(solve_toeplitz(column, self._transformed(slab)), slab.shape[2:])

        with stretch(0, 0):
            solutions = thread_map(solved, self.slabs, self.blur.workers if values.size > _WORTH_THREADS else 1)
        for (axis, places, _), solution in zip(self.slabs, solutions, strict=True):
            np.moveaxis(total, axis, 0)[places] += solution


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
