"""Make the tables and the crops of docs/results.rst, from photographs that ship with scikit-image.

Needs scikit-image, opencv-python-headless and matplotlib. Run it on an idle machine.
"""

import argparse
import csv
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure
from measure import Array, milliseconds
from scipy import ndimage
from skimage import data
from skimage import restoration as sk

import imnoise
from imnoise.metrics import psnr

Noise = Callable[[Array, np.random.Generator], Array]

CROP = 110  # pixels
TRIALS, TRIAL_SIDE = 240, 128
PHOTOGRAPHS = "chelsea", "coffee", "rocket", "immunohistochemistry"  # No weights were trained on these.


def as_bytes(image: Array) -> Array:
    return np.rint(image).clip(0, 255).astype(np.uint8)


def coarse(image: Array, rng: np.random.Generator, sigma: float = 14) -> Array:
    grain = ndimage.gaussian_filter(rng.standard_normal(image.shape), (0.8, 0.8, 0)[: image.ndim])
    return as_bytes(image + sigma * grain / grain.std())


def of_kind(kind: str, **strength: float) -> Noise:
    return lambda image, rng: imnoise.add_noise(image, kind, rng=rng, **strength)


def peers(noisy: Array, sigma: float) -> dict[str, list[Callable[[], Array]]]:
    """Return the calls that a patient user would try with each peer. ``sigma`` is the noise's true deviation."""
    floats, axis = noisy.astype(np.float32), -1 if noisy.ndim == 3 else None
    opencv = partial(cv2.fastNlMeansDenoising, noisy, None)
    colour_opencv = partial(cv2.fastNlMeansDenoisingColored, noisy, None)
    return {
        "OpenCV NL-means": [
            partial(colour_opencv, k * sigma, k * sigma) if axis else partial(opencv, k * sigma)
            for k in (0.35, 0.5, 0.7, 1, 1.3)
        ],
        "scikit-image NL-means": [
            partial(sk.denoise_nl_means, floats, 5, 6, k * sigma, sigma=sigma, channel_axis=axis)
            for k in (0.4, 0.6, 0.9)
        ],
        "scikit-image TV": [
            partial(sk.denoise_tv_chambolle, floats, k * sigma, channel_axis=axis) for k in (0.5, 0.8, 1.2, 1.8)
        ],
        "SciPy median": [partial(ndimage.median_filter, noisy, (size, size, 1)[: noisy.ndim]) for size in (3, 5)],
    }


def tuned(clean: Array, noisy: Array) -> dict[str, Callable[[], Array]]:
    """Return the call of each peer that comes nearest to the truth."""
    tries = peers(noisy, float(np.std(noisy - clean.astype(np.float32))))
    return {name: max(calls, key=lambda call: psnr(clean, as_bytes(call()))) for name, calls in tries.items()}


def side_by_side(output: Path) -> list[list[object]]:
    cases = {
        "Gaussian, sigma 20": ("chelsea", of_kind("gaussian", sigma=20), (60, 120)),
        "photons, gain 3": ("coffee", of_kind("poisson", gain=3), (60, 230)),
        "coarse, sigma 14": ("rocket", coarse, (130, 270)),
        "salt and pepper, 20%": ("immunohistochemistry", of_kind("salt_and_pepper", amount=0.2), (100, 150)),
    }
    figure, rows = Figure(figsize=(12, 7.6), layout="constrained"), []
    for axes, (label, (name, noise, corner)) in zip(figure.subplots(len(cases), 7), cases.items(), strict=True):
        clean = getattr(data, name)()[:300, :400].copy()
        noisy = noise(clean, np.random.default_rng(0))
        calls = {"imnoise, blind": partial(imnoise.denoise, noisy)} | tuned(clean, noisy)
        pictures = {"noisy": noisy} | {title: as_bytes(call()) for title, call in calls.items()}
        times = milliseconds(*calls.values(), runs=3)
        cells = [
            f"{psnr(clean, pictures[title]):.1f}\xa0dB {ms:.0f}\xa0ms" for title, ms in zip(calls, times, strict=True)
        ]
        rows.append([label, f"{psnr(clean, noisy):.1f}\xa0dB", *cells])
        for ax, (title, picture) in zip(axes, (pictures | {"truth": clean}).items(), strict=True):
            ax.imshow(picture[*(slice(start, start + CROP) for start in corner)], interpolation="nearest")
            ax.set(xticks=[], yticks=[], title=title if len(rows) == 1 else "")
            ax.title.set_fontsize(10)
        axes[0].set_ylabel(label)
    figure.savefig(output / "crops.jpg", dpi=110, pil_kwargs={"quality": 93, "subsampling": 0})
    return [["Noise", "noisy", *calls], *rows]


def failures() -> list[list[object]]:
    rng, counts = np.random.default_rng(0), np.zeros(4)
    for _ in range(TRIALS):
        photograph = getattr(data, rng.choice(PHOTOGRAPHS))()
        top, left = rng.integers(np.subtract(photograph.shape[:2], TRIAL_SIDE))
        clean = photograph[top : top + TRIAL_SIDE, left : left + TRIAL_SIDE]
        clean = clean.copy() if rng.random() < 0.5 else as_bytes(clean.mean(axis=2))
        strength = float(np.exp(rng.uniform(np.log(0.15), 0)))
        noises = [
            of_kind("gaussian", sigma=35 * strength),
            of_kind("poisson", gain=10 * strength**2),
            of_kind("speckle", looks=8 / strength**2),
            of_kind("salt_and_pepper", amount=0.3 * strength),
            of_kind("random_impulse", amount=0.2 * strength),
            partial(coarse, sigma=25 * strength),
        ]
        noisy = noises[rng.integers(len(noises))](clean, rng)
        with warnings.catch_warnings(record=True, action="always", category=imnoise.ImnoiseWarning) as said:
            ours = psnr(clean, imnoise.denoise(noisy))
        best = max(
            psnr(clean, as_bytes(call()))
            for calls in peers(noisy, float(np.std(noisy - 1.0 * clean))).values()
            for call in calls
        )
        counts += ours < best, ours < best - 1, ours < psnr(clean, noisy), bool(said)
    names = "behind the best peer", "over 1 dB behind it", "worse than the noisy picture", "with a warning"
    return [
        ["Result", f"of {TRIALS} pictures"],
        *([name, int(count)] for name, count in zip(names, counts, strict=True)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the folder for the tables and the crops")
    output = parser.parse_args().output
    for name, rows in {"side_by_side": side_by_side(output), "failures": failures()}.items():
        with open(output / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
