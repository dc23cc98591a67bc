"""Run each method on each noise, and score the results."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import filters, metrics, restoration
from .._core import (
    Array,
    ChannelAxis,
    Image,
    Seed,
    black_and_white,
    check_choice,
    check_number,
    check_rng,
    default_data_range,
    resolve_workers,
)
from .._synthesis import add_noise
from ..restoration.engine import apply_denoiser
from .comparison import NOISY, Comparison, thumbnail
from .denoise import denoise

__all__ = ["compare"]

METRICS = ("mse", "psnr", "snr", "ssim")
Method = Callable[[Array], ArrayLike]
DEFAULT_METHODS: dict[str, Callable[..., Array]] = {
    **{f"median {size}": partial(filters.median, size=size) for size in (3, 7)},
    **{f"mean {size}": partial(filters.mean, size=size) for size in (3, 7)},
    **{f"Gaussian {sigma}": partial(filters.gaussian, sigma=sigma) for sigma in (1, 2)},
    "NL-means": restoration.nl_means,
    "denoise": denoise,
}


def _default_noises(black: float, white: float) -> dict[str, dict[str, Any]]:
    noises: dict[str, dict[str, Any]] = {}
    for amount in 0.15, 0.4:
        noises[f"impulses {amount:.0%}"] = {"kind": "salt_and_pepper", "amount": amount, "value_range": (black, white)}
    for sigma in 15, 30:
        noises[f"Gaussian {sigma}"] = {"sigma": sigma / 255 * (white - black)}
    return noises


def compare(
    clean: ArrayLike,
    noises: Mapping[str, Mapping[str, Any] | Method] | None = None,
    methods: Mapping[str, Method] | None = None,
    *,
    metric: str = "mse",
    data_range: float | None = None,
    rng: Seed = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Comparison:
    """Spoil an image with each noise, restore it by each method, and tabulate the errors and times.

    Parameters
    ----------
    clean : array_like
        A 2-D or 3-D image, with or without channels, and with no invalid pixels.
    noises : mapping, optional
        Names, each with the keywords of :func:`add_noise` or a function of the image. By default, 15% and 40%
        salt and pepper, and Gaussian noise of 15 and 30 255ths of the range.
    methods : mapping, optional
        Names, each with a function of the image. By default the median and mean of 3 and 7, Gaussians of 1 and 2,
        NL-means, and :func:`denoise`.
    metric : {"mse", "psnr", "snr", "ssim"}
        The function of :mod:`imnoise.metrics` that scores each result.
    data_range : float, optional
        White, if black is 0, for the default noises, the metric and the pictures. By default they are as
        :func:`add_noise` and :func:`~imnoise.metrics.psnr` take them.
    rng : int or numpy.random.Generator, optional
        The seed of the noises.
    channel_axis : "auto", None or int
        See :ref:`contract`. Your own functions are told it if they have a parameter of that name.
    workers : int, optional
        The number of threads of the noises and the default methods.

    Returns
    -------
    Comparison

    See Also
    --------
    imnoise.add_noise : Makes the noises.
    imnoise.metrics.psnr : Scores one result.

    Examples
    --------
    >>> import imnoise
    >>> table = imnoise.compare(imnoise.data.dead_leaves((128, 128)), rng=0)
    >>> table.best["Gaussian 30"]
    'denoise'
    """
    image, generator = Image.check(clean, channel_axis, name="clean"), check_rng(rng)
    common: dict[str, Any] = {"channel_axis": image.channel_axis, "workers": resolve_workers(workers)}
    if data_range is None:
        black, white = black_and_white(image.array)
    else:
        black, white = 0, check_number("data_range", data_range, positive=True)
    if noises is None:
        noises = _default_noises(black, white)
    if methods is None:
        methods = {name: partial(method, **common) for name, method in DEFAULT_METHODS.items()}
    for name, given in ("noises", noises), ("methods", methods):
        if not isinstance(given, Mapping) or not given or not all(isinstance(key, str) for key in given):
            raise TypeError(
                f"{name} must be a dict with at least one name, such as {{'mine': function}}, not {given!r}"
            )
    if NOISY in methods:
        raise ValueError(f"methods names {NOISY!r}, which is the table's first column; rename it")
    peak = data_range or default_data_range(image.array) or white - black
    options: dict[str, dict[str, Any]] = {
        "psnr": {"data_range": peak},
        "ssim": {"data_range": peak, "channel_axis": image.channel_axis},
    }
    measure = partial(getattr(metrics, check_choice("metric", metric, METRICS)), image.array, **options.get(metric, {}))

    scores, seconds = np.zeros((2, len(noises), 1 + len(methods)))
    pictures = {}
    columns: dict[str, Method] = {NOISY: np.asarray, **methods}
    for row, (noise_name, noise) in enumerate(noises.items()):
        spoil: Method = noise if callable(noise) else partial(add_noise, **{"rng": generator, **common, **noise})
        noisy = apply_denoiser(spoil, Image(image.result(), image.channel_axis, image.dtype))
        for column, (name, method) in enumerate(columns.items()):
            start = time.perf_counter()
            result = apply_denoiser(method, noisy)
            if name != NOISY:
                seconds[row, column] = time.perf_counter() - start
            scores[row, column] = measure(result.array)
            pictures[noise_name, name] = thumbnail(result, black, white)
    return Comparison(metric, tuple(noises), (NOISY, *methods), scores, seconds, pictures)
