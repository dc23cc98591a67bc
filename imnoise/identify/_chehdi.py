"""Additive or multiplicative, from the statistics of the most homogeneous region around each pixel."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Seed, check_rng, resolve_workers
from .._noise.measure import homogeneous_statistics, representative_sample, safe_unit, scene_span
from .._noise.model import NoiseModel, model_for
from .._synthesis import add_noise

# The paper's protocol; additive deviations are on an 8-bit scale.
ADDITIVE_SIGMAS = (2, 4, 6, 8, 10)
MULTIPLICATIVE_SIGMAS = (0.05, 0.1, 0.2, 0.3, 0.4)


@dataclass(frozen=True)
class NoiseClasses:
    """The class vectors of ``method="five_parameter"``, as :func:`fit_classes` returns them.

    Attributes
    ----------
    additive, multiplicative : tuple of float
        The mean of the five parameters over each class.
    rejection : float
        An image further than this from both is of ``"unknown"`` noise.
    """

    additive: tuple[float, ...]
    multiplicative: tuple[float, ...]
    rejection: float


class Record(NamedTuple):
    """The local deviations, and their ratios to the local means, of one channel."""

    means: Array
    deviations: Array
    ratios: Array


def record(image: Image, workers: int) -> list[Record | None]:
    records: list[Record | None] = []
    for volume in representative_sample(image).pixels:
        unit = safe_unit(volume)
        means, variances = homogeneous_statistics(volume[None], unit, workers)
        usable = (means > 0) & (variances > 0)  # saturated areas say nothing of the noise
        means, deviations = means[usable], np.sqrt(variances[usable]) * unit
        varied = len(means) > 24 and np.ptp(means) > 0 and np.ptp(deviations) > 0
        records.append(Record(means, deviations, deviations / means) if varied else None)
    return records


def _trimmed(values: Array) -> tuple[float, float]:
    kept = values[np.abs(values - values.mean()) <= values.std() * (1 + 1e-9)]
    return float(kept.mean()), float(kept.std())


def five_parameters(record: Record) -> Array:
    x, y = record.means / record.means.max(), record.deviations / record.means.max()
    slope = np.mean((x - x.mean()) * y) / x.var()
    intercept = y.mean() - slope * x.mean()
    (level, level_spread), (ratio, ratio_spread) = _trimmed(y), _trimmed(record.ratios)
    through_origin = np.mean(x * y) / np.mean(x * x)
    evenness = (level_spread / level + 1e-12) / (ratio_spread / ratio + 1e-12)
    return np.array([slope / through_origin, intercept / y.mean(), slope / ratio, intercept / level, evenness])


def classify(image: Image, classes: NoiseClasses | None, workers: int) -> NoiseModel:
    """By the five parameters or, with no classes, by the normalised deviations."""
    records = record(image, workers)
    usable = [r for r in records if r is not None]
    if not usable:
        return NoiseModel("unknown", confidence=0, evidence={"reason": "the image is too small, flat, or not positive"})
    evidence: dict[str, object] = {}
    if classes is None:
        scores = np.mean([[(v / v.mean()).std() for v in (r.deviations, r.ratios)] for r in usable], axis=0)
        additive, names = scores[0] < scores[1], ("spread_of_deviation", "spread_of_ratio")
    else:
        vector = np.mean([five_parameters(r) for r in usable], axis=0)
        scores = np.linalg.norm(vector - np.array([classes.additive, classes.multiplicative]), axis=1)
        additive, names = scores[0] <= scores[1], ("distance_to_additive", "distance_to_multiplicative")
        evidence["parameters"] = tuple(vector.tolist())
    evidence |= dict(zip(names, scores.tolist(), strict=True))
    kind = "additive" if additive else "multiplicative"
    if classes is not None and scores.min() > classes.rejection:
        kind, evidence["reason"] = "unknown", "its parameters are far from those of both classes"

    def estimate(r: Record) -> float:
        values = r.ratios if kind == "multiplicative" else r.deviations
        return float(values.mean()) * (1 if classes is None else _trimmed(values / values.mean())[0])

    sigma = np.array([0 if r is None else estimate(r) for r in records])
    return model_for(image, kind=kind, sigma=sigma, confidence=scores.max() / (scores.sum() or 1), evidence=evidence)


def fit_classes(
    images: Iterable[ArrayLike], *, rng: Seed = None, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> NoiseClasses:
    """Fit the classes of ``noise_type(method="five_parameter")`` to your own kind of scene.

    Each image gets the paper's 20 noises: Gaussian and uniform, additive at 2 to 10 255ths of its range and
    multiplicative at 0.05 to 0.4. The rejection distance is 1.5 times that which takes in 95% of them.

    Parameters
    ----------
    images : iterable of array_like
        Clean, positive images, with no invalid pixels.
    rng : int or numpy.random.Generator, optional
        The seed of the noise.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    NoiseClasses

    See Also
    --------
    noise_type : Takes the result as ``classes``.

    Examples
    --------
    >>> import imnoise
    >>> classes = imnoise.identify.fit_classes([imnoise.data.phantom()], rng=0)
    >>> noisy = imnoise.add_noise(imnoise.data.phantom(), sigma=5, rng=1)
    >>> imnoise.identify.noise_type(noisy, method="five_parameter", classes=classes).kind
    'additive'
    """
    generator, workers = check_rng(rng), resolve_workers(workers)
    vectors: dict[bool, list[Array]] = {True: [], False: []}
    for image in images:
        clean = representative_sample(Image.check(image, channel_axis, name="images"))
        step = 1 if clean.dtype == np.uint8 else scene_span(clean) / 255
        noises: list[tuple[str, dict]] = [
            (k, {"sigma": s * step}) for k in ("gaussian", "uniform") for s in ADDITIVE_SIGMAS
        ]
        for distribution in "gaussian", "uniform":
            noises += [("multiplicative", {"sigma": s, "distribution": distribution}) for s in MULTIPLICATIVE_SIGMAS]
        clean = clean if clean.dtype == np.uint8 else clean.with_planes(clean.planes.astype(np.float64))
        for kind, parameters in noises:
            noisy = clean.with_planes(add_noise(clean.planes, kind, rng=generator, workers=workers, **parameters))
            vectors[kind != "multiplicative"] += [five_parameters(r) for r in record(noisy, workers) if r is not None]
    if not all(vectors.values()):
        raise ValueError("images holds nothing to learn from; pass at least one positive image that is not flat")
    additive, multiplicative = (np.mean(vectors[key], axis=0) for key in (True, False))
    distances = [
        min(np.linalg.norm(v - additive), np.linalg.norm(v - multiplicative)) for v in vectors[True] + vectors[False]
    ]
    return NoiseClasses(
        tuple(additive.tolist()), tuple(multiplicative.tolist()), 1.5 * float(np.quantile(distances, 0.95))
    )
