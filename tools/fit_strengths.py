"""Print the rules by which total_variation and bilateral choose their strength: python tools/fit_strengths.py PICTURES

Each is a power law in the noise's share of the scene's range, fitted to the best strength for each photograph.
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


def best_strength(method: Method, clean: np.ndarray, noisy: np.ndarray, sigma: float) -> float:
    """Its logarithm, in units of sigma."""

    def error(log: float) -> float:
        return imnoise.metrics.mse(clean, method(noisy, sigma * np.exp(log)))

    return minimize_scalar(error, bounds=(-2.5, 3), options={"xatol": 0.05}).x


def fit(method: Method, photographs: list[np.ndarray]) -> np.ndarray:
    rng, terms, logs = np.random.default_rng(0), [], []
    for colour in photographs:
        for clean in colour.mean(axis=2), colour:
            sigma = np.exp(rng.uniform(np.log(3), np.log(60)))
            noisy = Image.check(rng.normal(clean, sigma).astype(np.float32), "auto")
            terms.append([1, np.log(min(sigma / scene_span(noisy), 0.5)), np.log(noisy.channels)])
            logs.append(best_strength(method, clean, noisy.array, sigma))
    log_factor, *powers = np.linalg.lstsq(terms, logs, rcond=None)[0]
    return np.round([np.exp(log_factor), *powers], 2)


if __name__ == "__main__":
    paths = [path for path in sorted(Path(sys.argv[1]).iterdir()) if path.suffix in (".png", ".webp", ".jpg")]
    photographs = [imnoise.io.imread(path)[100:356, 100:356, :3] for path in paths[::10]]
    print("The factor, and the powers of the share and of the channels:")
    print("total_variation", fit(lambda image, strength: total_variation(image, weight=strength), photographs))
    print("bilateral", fit(lambda image, strength: bilateral(image, sigma_color=strength), photographs))
