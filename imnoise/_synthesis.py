"""Synthetic noise."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ._core import (
    Array,
    ChannelAxis,
    Image,
    Seed,
    Source,
    black_and_white,
    cast,
    check_choice,
    check_number,
    check_per_channel,
    check_rng,
    refuse_unused,
    thread_map,
    working_dtype,
)

__all__ = ["add_noise"]

# Each run of this many values has a generator of its own, so the noise does not depend on the threads.
_RUN = 1 << 17
_LARGEST_POISSON_MEAN = 1e15


def _standard(rng: Generator, like: Array, distribution: str) -> Array:
    """Draws of mean 0 and deviation 1. They are float32 for any image, so a seed means one noise."""
    if distribution == "gaussian":
        return rng.standard_normal(like.shape, np.float32).astype(like.dtype, copy=False)
    return ((rng.random(like.shape, np.float32) - 0.5) * math.sqrt(12)).astype(like.dtype, copy=False)


def _gaussian(rng: Generator, pixels: Array, sigma: Array, mean: Array) -> Array:
    noise = _standard(rng, pixels, "gaussian")
    noise *= sigma
    if mean.any():
        noise += mean
    noise += pixels
    return noise


def _uniform(rng: Generator, pixels: Array, sigma: Array) -> Array:
    return pixels + sigma * _standard(rng, pixels, "uniform")


def _multiplicative(rng: Generator, pixels: Array, sigma: Array, distribution: str) -> Array:
    return pixels * (1 + sigma * _standard(rng, pixels, distribution))


def _speckle(rng: Generator, pixels: Array, looks: Array) -> Array:
    return pixels * (rng.standard_gamma(looks, pixels.shape) / looks)


def _poisson(rng: Generator, pixels: Array, gain: Array, sigma: Array) -> Array:
    photons = np.divide(pixels, gain, dtype=np.float64)
    if photons.min() < 0:
        raise ValueError(f"image holds {pixels.min()}, but kind='poisson' counts photons; clip it at 0 first")
    if photons.max() > _LARGEST_POISSON_MEAN:
        raise ValueError(f"gain={gain.min()} means {photons.max():.3g} photons in a pixel; use a larger gain")
    noisy = gain * rng.poisson(photons)
    return noisy + sigma * _standard(rng, pixels, "gaussian") if sigma.any() else noisy


def _salt_and_pepper(rng: Generator, pixels: Array, ends: tuple[float, float], dtype: np.dtype) -> Array:
    return np.array(ends, np.float64)[rng.integers(0, 2, (len(pixels), 1))]


def _random_impulse(rng: Generator, pixels: Array, ends: tuple[float, float], dtype: np.dtype) -> Array:
    low, high = map(float, ends)
    fraction = rng.random(pixels.shape)
    return low + fraction * (high - low) if dtype.kind == "f" else low + np.floor(fraction * (high - low + 1))


def _bernoulli(rng: Generator, pixels: Array, ends: tuple[float, float], dtype: np.dtype) -> Array:
    pixels, step = pixels.astype(np.float64), rng.uniform(-0.5, 0.5, len(pixels))
    room = np.where(step > 0, ends[1] - pixels.max(axis=1), pixels.min(axis=1) - ends[0])
    shift = step * np.maximum(room, 0)
    return pixels + (shift if dtype.kind == "f" else np.rint(shift))[:, None]


_REQUIRED = object()
_IMPULSE_PARAMETERS = {"amount": _REQUIRED, "value_range": None}
_KINDS: dict[str, tuple[Callable[..., Array], dict[str, Any]]] = {
    "gaussian": (_gaussian, {"sigma": _REQUIRED, "mean": 0}),
    "uniform": (_uniform, {"sigma": _REQUIRED}),
    "multiplicative": (_multiplicative, {"sigma": _REQUIRED, "distribution": "gaussian"}),
    "speckle": (_speckle, {"looks": 1}),
    "poisson": (_poisson, {"gain": 1, "sigma": 0}),
    "salt_and_pepper": (_salt_and_pepper, _IMPULSE_PARAMETERS),
    "bernoulli": (_bernoulli, _IMPULSE_PARAMETERS),
    "random_impulse": (_random_impulse, _IMPULSE_PARAMETERS),
}
_BOUNDS: dict[str, dict[str, Any]] = {
    "sigma": {},
    "mean": {"lowest": -math.inf},
    "gain": {"positive": True},
    "looks": {"lowest": 1e-6},
}


def add_noise(
    image: ArrayLike,
    kind: str = "gaussian",
    *,
    sigma: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    amount: float | None = None,
    gain: ArrayLike | None = None,
    looks: ArrayLike | None = None,
    distribution: Literal["gaussian", "uniform"] | None = None,
    value_range: tuple[float, float] | None = None,
    rng: Seed = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Return a noisy copy of an image.

    ===================== =========================== ====================================================
    kind                  parameters                  a value ``u`` becomes
    ===================== =========================== ====================================================
    ``"gaussian"``        ``sigma``, ``mean=0``       ``u`` plus a Gaussian draw
    ``"uniform"``         ``sigma``                   ``u`` plus a uniform draw of that deviation
    ``"multiplicative"``  ``sigma``, ``distribution`` ``u`` times a draw of mean 1 and that deviation
    ``"speckle"``         ``looks=1``                 ``u`` times a gamma draw of mean 1, variance 1/looks
    ``"poisson"``         ``gain=1``, ``sigma=0``     a count of variance ``gain * u + sigma**2``
    ``"salt_and_pepper"`` ``amount``, ``value_range`` black or white, with equal odds
    ``"bernoulli"``       ``amount``, ``value_range`` lighter or darker, by up to half the room left;
                                                      all channels move alike, which keeps the hue
    ``"random_impulse"``  ``amount``, ``value_range`` a uniform value, or colour, of the range
    ===================== =========================== ====================================================

    Parameters
    ----------
    image : array_like
        Of any number of dimensions. Every channel gets noise, alpha too.
    kind : str
        A row of the table. A parameter that the row does not name is an error.
    sigma, mean, gain, looks : float or sequence of float, optional
        For all channels or for each. All but ``looks`` and a multiplier's ``sigma`` are in the
        image's units.
    amount : float, optional
        The probability that a pixel is hit, in all its channels. 1 hits every pixel.
    distribution : {"gaussian", "uniform"}, optional
        That of the multiplier, Gaussian by default.
    value_range : (float, float), optional
        Black and white. For integers they default to the dtype's limits. For floats they default to
        (0, 1) if all values lie there, and otherwise to each frame's extremes, widened to include 0.
    rng : int or numpy.random.Generator, optional
        A seed gives the same noise for any ``workers``.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Integers are rounded and saturated; floats are not clipped.

    See Also
    --------
    imnoise.identify.noise_type : Finds the kind and strength again.
    imnoise.compare : Tries many methods on many noises.

    Examples
    --------
    >>> import imnoise, numpy as np
    >>> grey = np.full((200, 200), 128, np.uint8)
    >>> round(float(imnoise.add_noise(grey, sigma=10, rng=0).std()))
    10
    >>> np.unique(imnoise.add_noise(grey, "salt_and_pepper", amount=1, rng=0)).tolist()
    [0, 255]
    """
    if np.ndim(image) == 0:
        raise ValueError(f"image must have at least one axis, not be the scalar {image!r}; put it in a list")
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=range(np.ndim(image) + 1))
    per_channel = {"sigma": sigma, "mean": mean, "gain": gain, "looks": looks}
    shares = zip(*(source.per_frame(name, value) for name, value in per_channel.items()), strict=True)
    shared, generator = {"amount": amount, "distribution": distribution, "value_range": value_range}, check_rng(rng)

    def run(frame: Image) -> Image:
        given = dict(zip(per_channel, next(shares), strict=True)) | shared
        return _spoiled(frame, kind, given, generator, source.workers)

    return source.filter(run)


def _spoiled(image: Image, kind: str, given: dict[str, Any], rng: Generator, workers: int) -> Image:
    moved = np.moveaxis(image.planes, 0, -1)
    source = moved.reshape(-1, image.channels)
    target = np.empty(source.shape, source.dtype)
    spoil, run = _prepare(kind, given, source), max(_RUN // image.channels, 1)
    entropy = rng.integers(0, 1 << 63, 2).tolist()

    def fill(start: int) -> None:
        generator = Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=[start // run])))
        spoil(generator, source[start : start + run], target[start : start + run])

    thread_map(fill, range(0, len(source), run), workers)
    return image.with_planes(np.moveaxis(target.reshape(moved.shape), -1, 0))


def _prepare(kind: str, given: dict[str, Any], image: Array) -> Callable[[Generator, Array, Array], None]:
    """Check a kind's parameters, and return what spoils one run of the (pixel, channel) array ``image``."""
    draw, defaults = _KINDS[check_choice("kind", kind, _KINDS)]
    refuse_unused(f"to kind={kind!r}", **{name: given[name] for name in given.keys() - defaults.keys()})
    parameters = {name: default if given[name] is None else given[name] for name, default in defaults.items()}
    precision = working_dtype(image.dtype)
    for name, value in parameters.items():
        if value is _REQUIRED:
            unit = "a share of the pixels, such as 0.1" if name == "amount" else "the noise's standard deviation"
            raise TypeError(f"kind={kind!r} needs {name}, {unit}")
        if name in _BOUNDS:
            bounds: dict[str, Any] = {"highest": float(np.finfo(precision).max) / 1e3} | _BOUNDS[name]
            parameters[name] = check_per_channel(name, value, image.shape[1], **bounds).astype(precision)
        elif name == "distribution":
            check_choice(name, value, ("gaussian", "uniform"))

    if "amount" not in parameters:

        def spoil_all(rng: Generator, source: Array, target: Array) -> None:
            target[:] = cast(draw(rng, source.astype(precision, copy=False), **parameters), target.dtype)

        return spoil_all

    amount = check_number("amount", parameters["amount"], highest=1)
    ends = black_and_white(image, parameters["value_range"])

    def spoil_some(rng: Generator, source: Array, target: Array) -> None:
        hit = rng.random(len(source)) < amount
        target[:] = source
        target[hit] = cast(draw(rng, source[hit], ends, source.dtype), target.dtype)

    return spoil_some
