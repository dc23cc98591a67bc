"""Print the rules by which total_variation and bilateral choose their strength: python tools/fit_strengths.py PICTURES

Each rule is a power law in the number of channels and in the noise's share of the scene's range. It is fitted to the
best strength for each photograph.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

import imnoise
from imnoise._core.image import Image
from imnoise._noise.measure.sample import scene_span
from imnoise.restoration import bilateral, total_variation

Method = Callable[[np.ndarray, float], np.ndarray]

LEAST_SIGMA, MOST_SIGMA = 3, 60  # The noise levels are drawn log-uniformly from this range.
MOST_SHARE = 0.5  # The library caps the noise's share at the same value.


def best_log_strength(method: Method, clean: np.ndarray, noisy: np.ndarray, sigma: float) -> float:
    """Return the logarithm of the strength, in units of sigma, that gives the least mean squared error."""

    def error(log: float) -> float:
        return imnoise.metrics.mse(clean, method(noisy, sigma * np.exp(log)))

    return minimize_scalar(error, bounds=(-2.5, 3), options={"xatol": 0.05}).x


def fit(method: Method, photographs: list[np.ndarray]) -> np.ndarray:
    """Return the factor of the power law, and its exponents for the noise's share and for the number of channels."""
    rng, terms, log_strengths = np.random.default_rng(0), [], []
    for colour in photographs:
        for clean in colour.mean(axis=2), colour:
            sigma = np.exp(rng.uniform(np.log(LEAST_SIGMA), np.log(MOST_SIGMA)))
            noisy = Image.check(rng.normal(clean, sigma).astype(np.float32), "auto")
            terms.append([1, np.log(min(sigma / scene_span(noisy), MOST_SHARE)), np.log(noisy.channels)])
            log_strengths.append(best_log_strength(method, clean, noisy.array, sigma))
    log_factor, *powers = np.linalg.lstsq(terms, log_strengths, rcond=None)[0]
    return np.round([np.exp(log_factor), *powers], 2)


if __name__ == "__main__":
    paths = [path for path in sorted(Path(sys.argv[1]).iterdir()) if path.suffix in (".png", ".webp", ".jpg")]
    photographs = [imnoise.io.imread(path)[100:356, 100:356, :3] for path in paths[::10]]
    print("The factor, and the powers of the share and of the channels:")
    print("total_variation", fit(lambda image, strength: total_variation(image, weight=strength), photographs))
    print("bilateral", fit(lambda image, strength: bilateral(image, sigma_color=strength), photographs))
