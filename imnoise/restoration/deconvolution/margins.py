"""A preconditioner that is exact within each margin of the frame, so that conjugate gradients need few steps.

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

_RIDGE = 1e-4  # This fraction of the largest diagonal entry is added to the diagonal, against rounding in float32.
_THREADING_THRESHOLD = 1 << 20  # A scene of no more values than this is not worth threads.


class Margins:
    """The slabs of the scene that lie outside the frame, one for each axis, as indices into the unknowns."""

    def __init__(self, blur: Blur, unknowns: Unknowns) -> None:
        self.blur, self.slabs = blur, {}
        for axis, (cut, length) in enumerate(zip(blur.frame[1:], blur.shape, strict=True)):
            lines = [np.arange(side) for side in blur.shape]
            lines[axis] = np.arange(cut.stop, cut.start + length) % length
            if len(lines[axis]):
                self.slabs[axis] = np.moveaxis(unknowns.flat_indices(np.ix_(*lines)), axis, 0)

    def solver(self, response: Array) -> Callable[[Array, Array], None]:
        """Return ``_add_solutions`` for the convolution that has this real frequency response.

        The response's channels are nearly alike, so their mean serves for all.
        """
        kernel = self.blur.from_spectrum(response.mean(axis=0, keepdims=True).astype(self.blur.transfer.dtype))
        columns = [
            self._transform_slab(np.moveaxis(kernel, 1 + axis, 0)[: len(slab)]) for axis, slab in self.slabs.items()
        ]
        for column in columns:
            column[0] = column[0].real + _RIDGE * column[0].real.max()
        return partial(self._add_solutions, columns)

    def _transform_slab(self, slab: Array) -> Array:
        """Transform a slab of shape (position, channel, *other axes) along the other axes."""
        return self.blur.fft.rfftn(slab, axes=range(2, slab.ndim))

    def _add_solutions(self, columns: list[Array], values: Array, total: Array) -> None:
        """For each margin, add to ``total`` what the convolution would turn into ``values`` there."""

        def solve(margin: tuple[Array, Array]) -> Array:
            indices, column = margin
            slab = values.reshape(len(values), -1).take(indices, axis=1).swapaxes(0, 1).copy()
            return self.blur.fft.irfftn(solve_toeplitz(column, self._transform_slab(slab)), slab.shape[2:])

        workers = self.blur.workers if len(values) * math.prod(self.blur.shape) > _THREADING_THRESHOLD else 1
        with progress_span(0, 0):
            solutions = thread_map(solve, zip(self.slabs.values(), columns, strict=True), workers)
        for indices, solution in zip(self.slabs.values(), solutions, strict=True):
            for channel, channel_solution in zip(total, solution.swapaxes(0, 1), strict=True):
                channel.put(indices, channel.take(indices) + channel_solution)


def solve_toeplitz(column: Array, values: Array) -> Array:
    """Solve many Hermitian Toeplitz systems along the first axis at once, by Levinson's recursion."""
    forward, solution = np.zeros_like(column), np.zeros_like(values)
    forward[0], solution[0] = 1 / column[0], values[0] / column[0]
    for n in range(1, len(column)):
        row = column[n:0:-1]
        error = np.einsum("i...,i...->...", row, forward[:n])
        forward[: n + 1] -= error * forward[n::-1].conj()
        forward[: n + 1] *= 1 / (1 - np.abs(error) ** 2)
        solution[: n + 1] += (values[n] - np.einsum("i...,i...->...", row, solution[:n])) * forward[n::-1].conj()
    return solution
