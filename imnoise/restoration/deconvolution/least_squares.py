"""The data step, which finds the scene that explains the observed image and stays near a guess."""

import math
from collections.abc import Callable

import numpy as np

from ..._core import Array
from ...psf.convolution import dot, dot_of_spectra
from .margins import Margins
from .problem import NoisyProblem
from .unknowns import OutsideUnknowns, Unknowns


class LeastSquares:
    """A solver that minimises the noise-weighted misfit plus the sum over frequencies of penalty * |x - guess|^2.

    That is one division in Fourier space if all pixels have the same noise. So each pixel's noise is split into a part
    that all share and a white excess, whose variance is infinite outside the frame and where a pixel has no weight.
    The excess is first solved for by conjugate gradients (as in Reeves 2005), starting from its last values.
    ``completed`` is the observed image less that excess, over the whole scene.
    """

    def __init__(self, problem: NoisyProblem) -> None:
        self.problem, self.blur = problem, problem.blur
        self.completed = self.blur.extend(problem.observed)
        self.spectrum = self.blur.to_spectrum(self.completed)
        self.has_excess = not (self.blur.periodic and problem.is_unweighted)
        if problem.is_unweighted:
            self.unknowns: Unknowns = OutsideUnknowns(self.blur, len(problem.observed))
        else:
            self.unknowns = Unknowns(self.blur)
        self.margins = Margins(self.blur, self.unknowns)
        self.observed = self.unknowns.gather(self.completed).copy()
        weights = self.unknowns.gather(self.blur.embed(problem.weights))
        self.is_downweighted = self.unknowns.gather(self.blur.embed(problem.weights < 1))  # False outside the frame
        # This is the shared noise's variance divided by that of the excess.
        self.excess_precision = np.divide(weights, 1 - weights, out=np.zeros_like(weights), where=self.is_downweighted)
        self.has_holes = problem.image.valid is not None or problem.saturated.any()
        noise_spectrum = 1 if problem.noise_spectrum is None else problem.noise_spectrum
        self.shared_power = np.asarray((problem.shared_sigmas / problem.sigmas) ** 2 * noise_spectrum, self.blur.dtype)
        self.whitening = np.asarray(1 / noise_spectrum, self.blur.dtype)

    def step_from(self, guess: Array, penalty: Array, iterations: int) -> Array:
        """Return the solution less ``guess``. ``penalty`` is the noise's typical variance divided by the scene's."""
        blur = self.blur
        penalty = penalty.astype(blur.dtype, copy=False) * self.shared_power
        inverse = 1 / (blur.power + penalty)
        if guess.size <= len(self.completed):  # The guess is flat, so the blur leaves it as it is.
            predicted = np.zeros(self.spectrum.shape, self.spectrum.dtype)
            predicted.reshape(len(predicted), -1)[:, 0] = guess.ravel() * math.prod(blur.shape)
        else:
            predicted = blur.to_spectrum(guess)
            predicted *= blur.transfer
        if self.has_excess:
            self._remove_excess(predicted, self.whitening * penalty * inverse, iterations)
            if self.problem.saturated.any():  # The light there was at least what was observed.
                inside = self.completed[blur.frame]
                np.maximum(inside, self.problem.observed, out=inside, where=self.problem.saturated)
                self.spectrum = blur.to_spectrum(self.completed)
        residual = np.subtract(self.spectrum, predicted, out=predicted)
        residual *= blur.transfer.conj()
        residual *= inverse
        return blur.from_spectrum(residual)

    def _remove_excess(self, predicted: Array, response: Array, iterations: int) -> None:
        """Update ``completed`` by preconditioned conjugate gradients, with its spectrum, to save a transform.

        The system's matrix is the convolution with this frequency ``response``, plus the diagonal ``excess_precision``.
        """
        blur, unknowns, diagonal = self.blur, self.unknowns, self.excess_precision
        precondition = self._preconditioner(response)

        def ratio(a: Array, b: Array) -> Array:
            return np.divide(a, b, out=np.zeros_like(a), where=b > 0).astype(blur.dtype)

        spectrum = predicted - self.spectrum
        residual = unknowns.gather(blur.from_spectrum(np.multiply(spectrum, response, out=spectrum)))
        # This array is reused, for allocating one of its size costs as much as an addition.
        scratch = self.observed - unknowns.gather(self.completed)
        residual += np.multiply(scratch, diagonal, out=scratch)
        direction = precondition(residual)
        rho = dot(residual, direction)
        for iteration in range(iterations):
            is_last = iteration == iterations - 1
            spectrum = blur.to_spectrum(unknowns.scatter(direction))
            filtered, product = spectrum * response, np.multiply(diagonal, direction, out=scratch)
            step = ratio(rho, dot_of_spectra(spectrum, filtered, blur.shape) + dot(direction, product))
            self.spectrum += np.multiply(spectrum, step, out=spectrum)
            if not is_last:
                product += unknowns.gather(blur.from_spectrum(filtered))
                residual -= np.multiply(product, step, out=product)
            unknowns.add_to(np.multiply(direction, step, out=scratch), self.completed)
            if not is_last:
                preconditioned = precondition(residual)
                previous_rho, rho = rho, dot(residual, preconditioned)
                direction *= ratio(rho, previous_rho)
                direction += preconditioned

    def _preconditioner(self, response: Array) -> Callable[[Array], Array]:
        """Return a rough inverse of the matrix, which treats each margin, and each pixel or hole, separately."""
        blur = self.blur
        add_margins = None if blur.periodic else self.margins.solver(response)
        mean_response = response.mean(axis=blur.axes, keepdims=True)
        scales = None if self.problem.is_unweighted else self.is_downweighted / (mean_response + self.excess_precision)
        hole_filter = None
        if self.has_holes and scales is not None:
            scales = np.sqrt(scales)
            hole_filter = 1 / np.sqrt(np.sqrt(response))  # The full inverse overshoots on a small hole.
            hole_filter *= mean_response / (response * hole_filter).mean(axis=blur.axes, keepdims=True)

        def precondition(residual: Array) -> Array:
            result = np.zeros_like(residual) if scales is None else residual * scales
            if hole_filter is not None:
                result = blur.filter(result, hole_filter)
                result *= scales
            if add_margins is not None:
                add_margins(residual, result)
            return result

        return precondition
