"""The commands that turn images into images."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import imnoise

from .._core import Array, ChannelAxis, Image, check_rng, is_lazy, resolve_workers
from .._measure import resolve_sigma
from ._apply import apply_to_files
from ._parser import FILTERS
from ._psf import parse_psf


def _keywords(function: Callable[..., Any], context: str, options: Namespace, flags: dict[str, str]) -> dict[str, Any]:
    """The flags that were given, under the names of ``function``'s parameters. One that it lacks is an error."""
    parameters, keywords = inspect.signature(function).parameters, {}
    for flag, name in flags.items():
        value, spelled = getattr(options, flag), "--" + flag.replace("_", "-")
        if value is not None and name not in parameters:
            raise ValueError(f"{spelled} does not apply to {context}; leave it out")
        if value is not None:
            keywords[name] = value
        elif name in parameters and parameters[name].default is inspect.Parameter.empty:
            raise ValueError(f"{context} needs {spelled}")
    return keywords


def _same(*names: str) -> dict[str, str]:
    return dict(zip(names, names, strict=True))


def denoise(options: Namespace) -> int:
    return _denoise_blindly(options) if options.method == "auto" else _denoise_by_method(options)


def _denoise_blindly(options: Namespace) -> int:
    if options.sigma is not None and options.noise is not None:
        raise ValueError("--sigma means additive noise, so --noise does not apply; leave one out")
    keywords = _keywords(imnoise.denoise, "auto", options, {"sigma": "noise", **_same("noise", "quality", "workers")})

    def run(image: Array, axis: ChannelAxis, _: int | None) -> tuple[Array, str]:
        result, report = imnoise.denoise(image, return_report=True, channel_axis=axis, **keywords)
        return result, str(report)

    return apply_to_files(options, run, lazily=True)


def _denoise_by_method(options: Namespace) -> int:
    others = {
        "wavelet": (imnoise.wavelet, "denoise"),
        "median": (imnoise.filters, "median"),
        "impulses": (imnoise.restoration, "remove_impulses"),
    }
    function = getattr(*others.get(options.method, (imnoise.restoration, options.method.replace("-", "_"))))
    keywords = _keywords(
        function, options.method, options, {"quality": "profile", **_same("sigma", "noise", "workers")}
    )
    if keywords.get("profile") == "best":
        keywords["profile"] = "normal"

    def run(image: Array, axis: ChannelAxis, _: int | None) -> tuple[Array, str]:
        said, found = f"Ran {options.method}.", {}
        if options.method in ("bm3d", "nl-means", "wavelet", "lee") and options.sigma is None and not is_lazy(image):
            found["sigma"] = resolve_sigma(Image.check(image, axis), None, resolve_workers(options.workers))
            said = f"Estimated sigma at {' / '.join(f'{sigma:.3g}' for sigma in found['sigma'])}. {said}"
        return function(image, channel_axis=axis, **keywords, **found), said

    return apply_to_files(options, run, lazily=options.method in ("bm3d", "nl-means", "wavelet", "median"))


def add_noise(options: Namespace) -> int:
    flags = _same("sigma", "mean", "amount", "gain", "looks", "distribution", "workers")
    keywords, rng = _keywords(imnoise.add_noise, "add-noise", options, flags), check_rng(options.seed)

    def run(image: Array, axis: ChannelAxis, white: int | None) -> tuple[Array, str]:
        ends = (0, white) if white and options.amount is not None else None
        noisy = imnoise.add_noise(image, options.kind, value_range=ends, rng=rng, channel_axis=axis, **keywords)
        return noisy, f"Added {options.kind} noise."

    return apply_to_files(options, run)


def deblur(options: Namespace) -> int:
    name = "deblur" if options.method == "auto" else options.method.replace("-", "_")
    function, psf_for = getattr(imnoise.restoration, name), parse_psf(options.psf)
    keywords = _keywords(function, options.method, options, _same("sigma", "num_iter", "boundary", "workers"))

    def run(image: Array, axis: ChannelAxis, _: int | None) -> tuple[Array, str]:
        ndim = image.ndim - (axis is not None)
        psf = psf_for(ndim)
        stacked = psf[None] if psf.ndim == ndim - 1 else psf  # a flat PSF blurs each slice of a volume
        return function(image, stacked, channel_axis=axis, **keywords), f"Ran {name} with a PSF of shape {psf.shape}."

    return apply_to_files(options, run, also_read=[Path(options.psf)])


def local_filter(options: Namespace) -> int:
    function = getattr(imnoise.filters if options.name in FILTERS else imnoise.edges, options.name.replace("-", "_"))
    flags = {"point": "seed", **_same("size", "sigma", "threshold", "bound", "smooth", "tolerance", "workers")}
    keywords = _keywords(function, options.name, options, flags)

    def run(image: Array, axis: ChannelAxis, white: int | None) -> tuple[Array, str]:
        ends = {"value_range": (0, white)} if white and options.bound is not None else {}
        return function(image, channel_axis=axis, **keywords, **ends), f"Ran {options.name}."

    keeps_type = options.name not in ("flood", "outline")
    return apply_to_files(options, run, keeps_type=keeps_type, lazily=options.name == "median")
