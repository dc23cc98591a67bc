"""The data step: the scene that explains what was seen and stays near a guess."""

import numpy as np

from ..._core import Array
from .problem import NoisyProblem, dot


class LeastSquares:
    """Minimises the misfit, weighed by the noise, plus the sum over frequencies of stiffness * |x - guess|^2.

    That is one division in Fourier space if all pixels have the same noise. So each pixel's noise is taken as a part
    that all share and a white part of its own, which is endless outside the frame and where a pixel has no weight. The
    own parts are first solved for by conjugate gradients (as in Reeves 2005), starting from their last values.
    """

    def __init__(self, problem: NoisyProblem) -> None:
        self.problem, self.blur = problem, problem.blur
        self.seen = self.blur.extend(problem.seen)
        self.completed = self.seen.copy()
        self.weights = self.blur.embed(problem.weights)
        self.is_complete = self.blur.periodic and problem.is_even
        spectrum = 1 if problem.spectrum is None else problem.spectrum
        self.noise = np.asarray((problem.shared / problem.sigmas) ** 2 * spectrum, self.blur.dtype)
        self.whiteness = np.asarray(1 / spectrum, self.blur.dtype)

    def solve(self, guess: Array, stiffness: Array, steps: int) -> Array:
        """``stiffness`` is the noise's typical variance over the scene's."""
        blur = self.blur
        stiffness = stiffness.astype(blur.dtype) * self.noise
        predicted = blur.spread(guess)
        residual = self.completed - predicted
        if not self.is_complete:
            self._remove_own_parts(residual, self.whiteness * stiffness / (blur.power + stiffness), steps)
            np.add(predicted, residual, out=self.completed)
            if self.problem.saturated.any():  # the light there was at least what was seen
                inside = self.completed[blur.frame]
                np.maximum(inside, self.problem.seen, out=inside, where=self.problem.saturated)
                residual = self.completed - predicted
        return guess + blur.filter(residual, blur.transfer.conj() / (blur.power + stiffness))

    def _remove_own_parts(self, residual: Array, cost: Array, steps: int) -> None:
        free = self.weights < 1
        prices = np.divide(self.weights, 1 - self.weights, out=np.zeros_like(self.weights), where=free)
        usual = cost.mean(axis=self.blur.axes, keepdims=True)
        scales = free * np.sqrt(usual / (usual + prices))

        def times(values: Array) -> Array:
            return self.blur.filter(values, cost) + prices * values

        def ratio(a: Array, b: Array) -> Array:
            return np.divide(a, b, out=np.zeros_like(a), where=b > 0).astype(residual.dtype)

        inverse = cost**-0.25  # the full inverse overshoots on a strip as thin as the margin
        slope = prices * (self.seen - self.completed) - self.blur.filter(residual, cost)
        direction, last = np.zeros_like(residual), np.zeros_like(dot(slope, slope))
        for _ in range(steps):
            eased = self.blur.filter(slope * scales, inverse)
            eased *= scales
            progress = dot(slope, eased)
            direction *= ratio(progress, last)
            direction += eased
            bent = times(direction)
            length, last = ratio(progress, dot(direction, bent)), progress
            residual += length * direction
            slope -= length * bent
