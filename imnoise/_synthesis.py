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

# Each block of this many values has its own generator, so the noise does not depend on the number of threads.
_BLOCK_SIZE = 1 << 17
_MAX_POISSON_MEAN = 1e15
_OVERFLOW_HEADROOM = 1e3  # A parameter must be this many times smaller than the largest float.


def _unit_noise(rng: Generator, pixels: Array, distribution: str) -> Array:
    """Draw noise of mean 0 and deviation 1. It is drawn in float32, so a seed gives the same noise for any dtype."""
    if distribution == "gaussian":
        return rng.standard_normal(pixels.shape, np.float32).astype(pixels.dtype, copy=False)
    return ((rng.random(pixels.shape, np.float32) - 0.5) * math.sqrt(12)).astype(pixels.dtype, copy=False)


def _gaussian(rng: Generator, pixels: Array, sigma: Array, mean: Array) -> Array:
    noise = _unit_noise(rng, pixels, "gaussian")
    noise *= sigma
    if mean.any():
        noise += mean
    noise += pixels
    return noise


def _uniform(rng: Generator, pixels: Array, sigma: Array) -> Array:
    return pixels + sigma * _unit_noise(rng, pixels, "uniform")


def _multiplicative(rng: Generator, pixels: Array, sigma: Array, distribution: str) -> Array:
    return pixels * (1 + sigma * _unit_noise(rng, pixels, distribution))


def _speckle(rng: Generator, pixels: Array, looks: Array) -> Array:
    return pixels * (rng.standard_gamma(looks, pixels.shape) / looks)


def _poisson(rng: Generator, pixels: Array, gain: Array, sigma: Array) -> Array:
    photons = np.divide(pixels, gain, dtype=np.float64)
    if photons.min() < 0:
        raise ValueError(f"image holds {pixels.min()}, but kind='poisson' counts photons; clip it at 0 first")
    if photons.max() > _MAX_POISSON_MEAN:
        raise ValueError(f"gain={gain.min()} means {photons.max():.3g} photons in a pixel; use a larger gain")
    noisy = gain * rng.poisson(photons)
    return noisy + sigma * _unit_noise(rng, pixels, "gaussian") if sigma.any() else noisy


def _salt_and_pepper(rng: Generator, pixels: Array, value_range: tuple[float, float], dtype: np.dtype) -> Array:
    return np.array(value_range, np.float64)[rng.integers(0, 2, (len(pixels), 1))]


def _random_impulse(rng: Generator, pixels: Array, value_range: tuple[float, float], dtype: np.dtype) -> Array:
    low, high = map(float, value_range)
    fraction = rng.random(pixels.shape)
    return low + fraction * (high - low) if dtype.kind == "f" else low + np.floor(fraction * (high - low + 1))


def _bernoulli(rng: Generator, pixels: Array, value_range: tuple[float, float], dtype: np.dtype) -> Array:
    black, white = value_range
    pixels = pixels.astype(np.float64)
    step = rng.uniform(-0.5, 0.5, len(pixels))
    room = np.where(step > 0, white - pixels.max(axis=1), pixels.min(axis=1) - black)
    shift = step * np.maximum(room, 0)
    return pixels + (shift if dtype.kind == "f" else np.rint(shift))[:, None]


_REQUIRED = object()
_IMPULSE_PARAMETERS = {"amount": _REQUIRED, "value_range": None}
# For each kind: the function that draws it, and its parameters with their defaults.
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
        An array with any number of dimensions. Every channel gets noise, alpha too.
    kind : str
        A row of the table. A parameter that the row does not name is an error.
    sigma, mean, gain, looks : float or sequence of float, optional
        One value for all channels, or one for each. All but ``looks`` and a multiplier's ``sigma`` are in
        the image's units.
    amount : float, optional
        The probability that a pixel is hit, in all its channels. 1 hits every pixel.
    distribution : {"gaussian", "uniform"}, optional
        The distribution of the multiplier, Gaussian by default.
    value_range : (float, float), optional
        The values of black and white. For integers they default to the dtype's limits. For floats they default to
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
        An array of the image's shape and dtype. Integers are rounded and saturated; floats are not clipped.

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
    by_frame = [source.per_frame(name, value) for name, value in per_channel.items()]
    frame_values = zip(*by_frame, strict=True)
    shared = {"amount": amount, "distribution": distribution, "value_range": value_range}
    generator = check_rng(rng)

    def run(frame: Image) -> Image:
        arguments = dict(zip(per_channel, next(frame_values), strict=True)) | shared
        return _add_to_frame(frame, kind, arguments, generator, source.workers)

    return source.filter(run)


def _add_to_frame(image: Image, kind: str, arguments: dict[str, Any], rng: Generator, workers: int) -> Image:
    channels_last = np.moveaxis(image.planes, 0, -1)
    source = channels_last.reshape(-1, image.channels)
    target = np.empty(source.shape, source.dtype)
    corrupt = _noise_function(kind, arguments, source)
    length = max(_BLOCK_SIZE // image.channels, 1)
    entropy = rng.integers(0, 1 << 63, 2).tolist()

    def fill_block(start: int) -> None:
        generator = Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=[start // length])))
        corrupt(generator, source[start : start + length], target[start : start + length])

    thread_map(fill_block, range(0, len(source), length), workers)
    return image.with_planes(np.moveaxis(target.reshape(channels_last.shape), -1, 0))


def _noise_function(kind: str, arguments: dict[str, Any], image: Array) -> Callable[[Generator, Array, Array], None]:
    """Check a kind's arguments, and return a function that adds it to a block of the (pixel, channel) ``image``."""
    draw, defaults = _KINDS[check_choice("kind", kind, _KINDS)]
    refuse_unused(f"to kind={kind!r}", **{name: arguments[name] for name in arguments.keys() - defaults.keys()})
    parameters = {name: default if arguments[name] is None else arguments[name] for name, default in defaults.items()}
    precision = working_dtype(image.dtype)
    for name, value in parameters.items():
        if value is _REQUIRED:
            meaning = "a share of the pixels, such as 0.1" if name == "amount" else "the noise's standard deviation"
            raise TypeError(f"kind={kind!r} needs {name}, {meaning}")
        if name in _BOUNDS:
            bounds: dict[str, Any] = {"highest": float(np.finfo(precision).max) / _OVERFLOW_HEADROOM} | _BOUNDS[name]
            parameters[name] = check_per_channel(name, value, image.shape[1], **bounds).astype(precision)
        elif name == "distribution":
            check_choice(name, value, ("gaussian", "uniform"))

    if "amount" not in parameters:

        def corrupt_all(rng: Generator, source: Array, target: Array) -> None:
            target[:] = cast(draw(rng, source.astype(precision, copy=False), **parameters), target.dtype)

        return corrupt_all

    amount = check_number("amount", parameters["amount"], highest=1)
    value_range = black_and_white(image, parameters["value_range"])

    def corrupt_some(rng: Generator, source: Array, target: Array) -> None:
        hit = rng.random(len(source)) < amount
        target[:] = source
        target[hit] = cast(draw(rng, source[hit], value_range, source.dtype), target.dtype)

    return corrupt_some
