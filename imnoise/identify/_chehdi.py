"""Tell additive from multiplicative noise by Beaurepaire and Chehdi's statistics of homogeneous regions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Seed, check_rng, resolve_workers
from .._noise.measure import homogeneous_statistics, representative_sample, safe_unit, scene_span
from .._noise.model import NoiseModel, model_for
from .._synthesis import add_noise

# These are the paper's noise levels. The additive ones are on an 8-bit scale.
ADDITIVE_SIGMAS = (2, 4, 6, 8, 10)
MULTIPLICATIVE_SIGMAS = (0.05, 0.1, 0.2, 0.3, 0.4)
_LEAST_PIXELS = 25  # A channel with fewer usable pixels is not judged.
# The rejection distance is a multiple of the distance that takes in most of the training vectors.
_REJECTION_QUANTILE, _REJECTION_FACTOR = 0.95, 1.5


@dataclass(frozen=True)
class NoiseClasses:
    """The class vectors of ``method="five_parameter"``, as :func:`fit_classes` returns them.

    Attributes
    ----------
    additive, multiplicative : tuple of float
        The mean of the five parameters over each class.
    rejection : float
        The noise is ``"unknown"`` if an image's parameters are further than this from both vectors.
    """

    additive: tuple[float, ...]
    multiplicative: tuple[float, ...]
    rejection: float


class Record(NamedTuple):
    """The local means and standard deviations of one channel, and the ratios of the deviations to the means."""

    means: Array
    deviations: Array
    ratios: Array


def local_statistics(image: Image, workers: int) -> list[Record | None]:
    """Return each channel's statistics in the most homogeneous region around each pixel, or None if it has too few."""
    records: list[Record | None] = []
    for volume in representative_sample(image).pixels:
        unit = safe_unit(volume)
        means, variances = homogeneous_statistics(volume[None], unit, workers)
        usable = (means > 0) & (variances > 0)  # Saturated areas say nothing about the noise.
        means, deviations = means[usable], np.sqrt(variances[usable]) * unit
        is_varied = len(means) >= _LEAST_PIXELS and np.ptp(means) > 0 and np.ptp(deviations) > 0
        records.append(Record(means, deviations, deviations / means) if is_varied else None)
    return records


def _trimmed_mean_and_std(values: Array) -> tuple[float, float]:
    """Return the mean and standard deviation of the values that lie within one deviation of their mean."""
    kept = values[np.abs(values - values.mean()) <= values.std() * (1 + 1e-9)]
    return float(kept.mean()), float(kept.std())


def _normalized_std(values: Array) -> float:
    return (values / values.mean()).std()


def five_parameters(record: Record) -> Array:
    """Return the paper's five parameters, which the notes of :func:`noise_type` define."""
    x, y = record.means / record.means.max(), record.deviations / record.means.max()
    slope = np.mean((x - x.mean()) * y) / x.var()
    intercept = y.mean() - slope * x.mean()
    (level, level_spread), (ratio, ratio_spread) = _trimmed_mean_and_std(y), _trimmed_mean_and_std(record.ratios)
    through_origin = np.mean(x * y) / np.mean(x * x)
    relative_spread = (level_spread / level + 1e-12) / (ratio_spread / ratio + 1e-12)
    return np.array([slope / through_origin, intercept / y.mean(), slope / ratio, intercept / level, relative_spread])


def classify(image: Image, classes: NoiseClasses | None, workers: int) -> NoiseModel:
    """Classify the noise by the five parameters or, if ``classes`` is None, by the normalised deviations."""
    records = local_statistics(image, workers)
    usable = [record for record in records if record is not None]
    if not usable:
        return NoiseModel("unknown", confidence=0, evidence={"reason": "the image is too small, flat, or not positive"})
    evidence: dict[str, object] = {}
    if classes is None:
        spreads = [(_normalized_std(record.deviations), _normalized_std(record.ratios)) for record in usable]
        scores = np.mean(spreads, axis=0)
        is_additive, names = scores[0] < scores[1], ("spread_of_deviation", "spread_of_ratio")
    else:
        vector = np.mean([five_parameters(record) for record in usable], axis=0)
        scores = np.linalg.norm(vector - np.array([classes.additive, classes.multiplicative]), axis=1)
        is_additive, names = scores[0] <= scores[1], ("distance_to_additive", "distance_to_multiplicative")
        evidence["parameters"] = tuple(vector.tolist())
    evidence |= dict(zip(names, scores.tolist(), strict=True))
    kind = "additive" if is_additive else "multiplicative"
    if classes is not None and scores.min() > classes.rejection:
        kind, evidence["reason"] = "unknown", "its parameters are far from those of both classes"

    def sigma_of(record: Record) -> float:
        values = record.ratios if kind == "multiplicative" else record.deviations
        if classes is None:
            return float(values.mean())
        return float(values.mean()) * _trimmed_mean_and_std(values / values.mean())[0]

    sigma = np.array([0 if record is None else sigma_of(record) for record in records])
    return model_for(image, kind=kind, sigma=sigma, confidence=scores.max() / (scores.sum() or 1), evidence=evidence)


def fit_classes(
    images: Iterable[ArrayLike], *, rng: Seed = None, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> NoiseClasses:
    """Fit the classes of ``noise_type(method="five_parameter")`` to your own kind of scene.

    Each image gets the paper's 20 noises: Gaussian and uniform, additive with a sigma of 2/255 to 10/255 of its range,
    and multiplicative with a sigma of 0.05 to 0.4. The rejection distance is 1.5 times the distance that takes in 95%
    of the noisy images.

    Parameters
    ----------
    images : iterable of array_like
        The images must be clean and positive, with no invalid pixels.
    rng : int or numpy.random.Generator, optional
        The seed of the noise.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    NoiseClasses
        The two class vectors and the rejection distance.

    See Also
    --------
    noise_type : Identify the noise, with this result as ``classes``.

    Examples
    --------
    >>> import imnoise
    >>> classes = imnoise.identify.fit_classes([imnoise.data.phantom()], rng=0)
    >>> noisy = imnoise.add_noise(imnoise.data.phantom(), sigma=5, rng=1)
    >>> imnoise.identify.noise_type(noisy, method="five_parameter", classes=classes).kind
    'additive'
    """
    generator, workers = check_rng(rng), resolve_workers(workers)
    additive_vectors: list[Array] = []
    multiplicative_vectors: list[Array] = []
    for image in images:
        clean = representative_sample(Image.check(image, channel_axis, name="images"))
        grey_level = 1 if clean.dtype == np.uint8 else scene_span(clean) / 255
        noises: list[tuple[str, dict]] = []
        for kind in "gaussian", "uniform":
            noises += [(kind, {"sigma": sigma * grey_level}) for sigma in ADDITIVE_SIGMAS]
        for distribution in "gaussian", "uniform":
            for sigma in MULTIPLICATIVE_SIGMAS:
                noises.append(("multiplicative", {"sigma": sigma, "distribution": distribution}))
        clean = clean if clean.dtype == np.uint8 else clean.with_planes(clean.planes.astype(np.float64))
        for kind, parameters in noises:
            noisy = clean.with_planes(add_noise(clean.planes, kind, rng=generator, workers=workers, **parameters))
            vectors = multiplicative_vectors if kind == "multiplicative" else additive_vectors
            vectors += [five_parameters(record) for record in local_statistics(noisy, workers) if record is not None]
    if not additive_vectors or not multiplicative_vectors:
        raise ValueError("images holds nothing to learn from; pass at least one positive image that is not flat")
    additive, multiplicative = np.mean(additive_vectors, axis=0), np.mean(multiplicative_vectors, axis=0)
    distances = [
        min(np.linalg.norm(vector - additive), np.linalg.norm(vector - multiplicative))
        for vector in additive_vectors + multiplicative_vectors
    ]
    rejection = _REJECTION_FACTOR * float(np.quantile(distances, _REJECTION_QUANTILE))
    return NoiseClasses(tuple(additive.tolist()), tuple(multiplicative.tolist()), rejection)
