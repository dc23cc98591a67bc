"""The data step: the scene that explains what was seen and stays near a guess."""

import numpy as np

from ..._core import Array
from .problem import Problem, dot


class LeastSquares:
    """Minimises |blur(x) - seen|^2 + the sum over frequencies of stiffness * |x - guess|^2.

    That is one division in Fourier space if the blurred scene is known everywhere. The part outside the frame,
    and at invalid pixels, is first solved for by conjugate gradients (Reeves 2005), starting from its last value.
    """

    def __init__(self, problem: Problem) -> None:
        self.blur = problem.blur
        self.completed = self.blur.extend(problem.seen)
        self.outside = 1 - self.blur.embed(problem.weights)
        self.is_complete = self.blur.periodic and problem.image.valid is None

    def solve(self, guess: Array, stiffness: Array, steps: int) -> Array:
        blur = self.blur
        stiffness = stiffness.astype(blur.dtype)
        predicted = blur.spread(guess)
        residual = self.completed - predicted
        if not self.is_complete:
            self._fill_outside(residual, stiffness / (blur.power + stiffness), steps)
            np.add(predicted, residual, out=self.completed)
        return guess + blur.filter(residual, blur.transfer.conj() / (blur.power + stiffness))

    def _fill_outside(self, residual: Array, cost: Array, steps: int) -> None:
        def times(values: Array, response: Array) -> Array:
            result = self.blur.filter(values, response)
            return np.multiply(result, self.outside, out=result)

        def ratio(a: Array, b: Array) -> Array:
            return np.divide(a, b, out=np.zeros_like(a), where=b > 0).astype(residual.dtype)

        inverse = cost**-0.25  # the full inverse overshoots on a strip as thin as the margin
        slope = -times(residual, cost)
        direction, last = np.zeros_like(residual), np.zeros_like(dot(slope, slope))
        for _ in range(steps):
            eased = times(slope, inverse)
            progress = dot(slope, eased)
            direction *= ratio(progress, last)
            direction += eased
            bent = times(direction, cost)
            length, last = ratio(progress, dot(direction, bent)), progress
            residual += length * direction
            slope -= length * bent
