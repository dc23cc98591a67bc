"""The data step: the scene that explains what was seen and stays near a guess."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._core import Array
from .margins import Margins
from .problem import NoisyProblem, dot
from .unknowns import OutsideTheFrame, Unknowns


class LeastSquares:
    """Minimises the misfit, weighed by the noise, plus the sum over frequencies of stiffness * |x - guess|^2.

    That is one division in Fourier space if all pixels have the same noise. So each pixel's noise is taken as a part
    that all share and a white part of its own, which is endless outside the frame and where a pixel has no weight. The
    own parts are first solved for by conjugate gradients (as in Reeves 2005), starting from their last values.
    """

    def __init__(self, problem: NoisyProblem) -> None:
        self.problem, self.blur = problem, problem.blur
        self.completed = self.blur.extend(problem.seen)
        self.spectrum = self.blur.to_spectrum(self.completed)
        self.is_complete = self.blur.periodic and problem.is_even
        self.unknowns = OutsideTheFrame(self.blur, len(problem.seen)) if problem.is_even else Unknowns(self.blur)
        self.margins = Margins(self.blur, self.unknowns)
        self.seen = self.unknowns.of(self.completed).copy()
        weights = self.unknowns.of(self.blur.embed(problem.weights))
        self.free = self.unknowns.of(self.blur.embed(problem.weights < 1))  # within the frame
        self.prices = np.divide(weights, 1 - weights, out=np.zeros_like(weights), where=self.free)
        self.has_holes = problem.image.valid is not None or problem.saturated.any()
        colour = 1 if problem.spectrum is None else problem.spectrum
        self.noise = np.asarray((problem.shared / problem.sigmas) ** 2 * colour, self.blur.dtype)
        self.whiteness = np.asarray(1 / colour, self.blur.dtype)

    def step_from(self, guess: Array, stiffness: Array, steps: int) -> Array:
        """The solution less ``guess``. ``stiffness`` is the noise's typical variance over the scene's."""
        blur = self.blur
        stiffness = stiffness.astype(blur.dtype, copy=False) * self.noise
        inverse = 1 / (blur.power + stiffness)
        if guess.size <= len(self.completed):  # a flat scene, which the blur leaves as it is
            predicted = np.zeros(self.spectrum.shape, self.spectrum.dtype)
            predicted.reshape(len(predicted), -1)[:, 0] = guess.ravel() * math.prod(blur.shape)
        else:
            predicted = blur.to_spectrum(guess)
            predicted *= blur.transfer
        if not self.is_complete:
            self._remove_own_parts(predicted, self.whiteness * stiffness * inverse, steps)
            if self.problem.saturated.any():  # the light there was at least what was seen
                inside = self.completed[blur.frame]
                np.maximum(inside, self.problem.seen, out=inside, where=self.problem.saturated)
                self.spectrum = blur.to_spectrum(self.completed)
        residual = np.subtract(self.spectrum, predicted, out=predicted)
        residual *= blur.transfer.conj()
        residual *= inverse
        return blur.from_spectrum(residual)

    def _remove_own_parts(self, predicted: Array, cost: Array, steps: int) -> None:
        """Moves ``completed`` and its spectrum together, so that neither needs another transform."""
        blur, unknowns, prices, ease = self.blur, self.unknowns, self.prices, self._preconditioner(cost)

        def ratio(a: Array, b: Array) -> Array:
            return np.divide(a, b, out=np.zeros_like(a), where=b > 0).astype(blur.dtype)

        spectrum = predicted - self.spectrum
        slope = unknowns.of(blur.from_spectrum(np.multiply(spectrum, cost, out=spectrum)))
        spare = self.seen - unknowns.of(self.completed)  # reused, for a new array of this size costs as much as a sum
        slope += np.multiply(spare, prices, out=spare)
        direction = ease(slope)
        progress = dot(slope, direction)
        for steps_left in reversed(range(steps)):
            spectrum = blur.to_spectrum(unknowns.as_scene(direction))
            bent, priced = spectrum * cost, np.multiply(prices, direction, out=spare)
            length = ratio(progress, _dot_of_spectra(spectrum, bent, blur.shape) + dot(direction, priced))
            self.spectrum += np.multiply(spectrum, length, out=spectrum)
            if steps_left:
                priced += unknowns.of(blur.from_spectrum(bent))
                slope -= np.multiply(priced, length, out=priced)
            unknowns.add(np.multiply(direction, length, out=spare), self.completed)
            if steps_left:
                eased = ease(slope)
                last, progress = progress, dot(slope, eased)
                direction *= ratio(progress, last)
                direction += eased

    def _preconditioner(self, cost: Array) -> Callable[[Array], Array]:
        """A rough inverse: that of each margin, and within the frame that of each pixel or hole."""
        blur, add_margins = self.blur, None if self.blur.periodic else self.margins.solver(cost)
        usual = cost.mean(axis=blur.axes, keepdims=True)
        scales = None if self.problem.is_even else self.free / (usual + self.prices)
        easing = None
        if self.has_holes and scales is not None:
            scales, easing = np.sqrt(scales), 1 / np.sqrt(np.sqrt(cost))  # the full inverse overshoots on a small hole
            easing *= usual / (cost * easing).mean(axis=blur.axes, keepdims=True)

        def ease(slope: Array) -> Array:
            eased = np.zeros_like(slope) if scales is None else slope * scales
            if easing is not None:
                eased = blur.filter(eased, easing)
                eased *= scales
            if add_margins:
                add_margins(slope, eased)
            return eased

        return ease


def _dot_of_spectra(a: Array, b: Array, shape: Sequence[int]) -> Array:
    """That of the scenes, by Parseval's theorem. A real FFT's columns stand for two, but for one at each end."""
    a, b = (own.view(own.real.dtype) for own in (a, b))
    single = [0, 1] if shape[-1] % 2 else [0, 1, -2, -1]
    return (2 * dot(a, b) - dot(a[..., single], b[..., single])) / math.prod(shape)
