"""The commands that turn images into images."""

import inspect
import re
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import imnoise

from .._blind import check_page_name
from .._core import Array, Source, check_rng, is_lazy, write_text
from .._measure import resolve_sigma
from ._apply import apply_to_files
from ._batch import list_files
from ._noise_file import NoiseFile, is_noise_file
from ._outputs import Inputs, check_output, is_zarr
from ._parser import FILTERS
from ._picture import Picture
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


def _stored_noise(options: Namespace, keywords: dict[str, Any]) -> NoiseFile | None:
    """The file that ``--noise`` names. A kind goes into ``keywords``."""
    if options.noise is not None and is_noise_file(options.noise):
        return NoiseFile.read(Path(options.noise))
    if options.noise is not None:
        keywords["noise"] = options.noise.replace("-", "_")
    return None


def denoise(options: Namespace) -> int:
    return _denoise_blindly(options) if options.method == "auto" else _denoise_by_method(options)


def _denoise_blindly(options: Namespace) -> int:
    if options.sigma is not None and options.noise is not None:
        raise ValueError("--sigma means additive noise, so --noise does not apply; leave one out")
    flags = {
        "sigma": "noise",
        "engine": "method",
        **_same("quality", "strength", "mosaic", "redundancy", "dtype", "workers"),
    }
    keywords = _keywords(imnoise.denoise, "auto", options, flags)
    stored = _stored_noise(options, keywords)
    also_read, pages = [stored.path] if stored else [], []
    if options.report:
        _check_side_output("--report", check_page_name(options.report), options, also_read)
        if is_zarr(options.inputs[0]):
            raise ValueError("--report needs the whole picture in memory, so it takes no Zarr array; try a crop")

    def run(picture: Picture) -> tuple[Array, list[str]]:
        known = ({"noise": stored.models_for(picture)} if stored else {}) | (
            {"mosaic": True} if picture.develop else {}
        )
        result, report = imnoise.denoise(picture.colours, return_report=True, **picture.keywords, **keywords | known)
        if options.report:
            pages.append(report.to_html(picture.colours, result, title=picture.path.name))
        return result, [str(own) for _, own in report.frames] or [str(report)]

    status = apply_to_files(options, run, lazily=True, as_mosaic=options.mosaic is not False, also_read=also_read)
    if pages and not status:  # so that no page tells of an output that was not written
        write_text(options.report, pages[0])
    return status


def _denoise_by_method(options: Namespace) -> int:
    others = {
        "wavelet": (imnoise.wavelet, "denoise"),
        "median": (imnoise.filters, "median"),
        "stripes": (imnoise.restoration, "remove_stripes"),
        "impulses": (imnoise.restoration, "remove_impulses"),
    }
    function = getattr(*others.get(options.method, (imnoise.restoration, options.method.replace("-", "_"))))
    keywords = _keywords(
        function,
        options.method,
        options,
        {
            "quality": "profile",
            **_same("sigma", "noise", "engine", "strength", "mosaic", "redundancy", "dtype", "report", "workers"),
        },
    )
    if keywords.get("profile") == "best":
        keywords["profile"] = "normal"

    def run(picture: Picture) -> tuple[Array, str | list[str]]:
        result, said = function(picture.colours, **picture.keywords, **keywords), f"Ran {options.method}."
        if (
            options.method not in ("cnn", "bm3d", "nl-means", "wavelet", "lee")
            or options.sigma is not None
            or is_lazy(result)
        ):
            return result, said
        source = Source.check(picture.colours, picture.valid, picture.axes, "auto", options.workers, ndims=(1, 2, 3))
        found = (
            " / ".join(f"{sigma:.3g}" for sigma in resolve_sigma(image, source.workers)) for image in source.images()
        )
        return result, [f"Estimated sigma at {sigmas}. {said}" for sigmas in found]

    return apply_to_files(options, run, lazily=options.method in ("cnn", "bm3d", "nl-means", "wavelet", "median"))


def add_noise(options: Namespace) -> int:
    flags = _same("sigma", "mean", "amount", "gain", "looks", "distribution", "workers")
    keywords, rng = _keywords(imnoise.add_noise, "add-noise", options, flags), check_rng(options.seed)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        ends = (0, white) if white and options.amount is not None else None
        noisy = imnoise.add_noise(
            picture.colours, options.kind, value_range=ends, rng=rng, **picture.keywords, **keywords
        )
        return noisy, f"Added {options.kind} noise."

    return apply_to_files(options, run)


def deblur(options: Namespace) -> int:
    name = "deblur" if options.method == "auto" else options.method.replace("-", "_")
    function, psf_for = getattr(imnoise.restoration, name), options.psf and parse_psf(options.psf)
    flags = _same("sigma", "noise", "num_iter", "background", "regularization", "boundary", "workers")
    keywords = _keywords(function, options.method, options, flags)
    stored = _stored_noise(options, keywords)
    also_read = [Path(path) for path in (options.psf, stored and stored.path) if path]
    if options.save_psf:
        if options.save_psf.suffix.lower() not in (".tif", ".tiff", ".npy"):
            raise ValueError(f"{options.save_psf}: --save-psf takes a name that ends in .tif or .npy")
        _check_side_output("--save-psf", options.save_psf, options, also_read)

    def run(picture: Picture) -> tuple[Array, str | list[str]]:
        given = picture.keywords | keywords | ({"noise": stored.models_for(picture)} if stored else {})
        if options.save_psf and len(picture.parts) > 1 and not psf_for:
            raise ValueError("--save-psf takes one PSF, but each frame of this stack gets its own")
        psf: Any
        if psf_for:
            psf = _for_each_slice(psf_for(len(picture.layout.space)), picture)
        else:
            psf = None if name == "deblur" else imnoise.psf.estimate(picture.colours, **picture.keywords)
        said: str | list[str]
        if name == "deblur":
            result, found = function(picture.colours, psf, return_report=True, **given)
            psf, said = np.ravel(found)[0].psf, [str(report) for report in np.ravel(found)]
        else:
            result, origin = function(picture.colours, psf, **given), "a" if psf_for else "an estimated"
            said = f"Ran {name} with {origin} PSF of shape {np.shape(psf)}."
        if options.save_psf:
            imnoise.io.imwrite(options.save_psf, psf, metadata=imnoise.io.Metadata(axes="ZYX"[-np.ndim(psf) :]))
        return result, said

    return apply_to_files(options, run, lazily=name == "deblur", also_read=also_read)


def _for_each_slice(psf: Array, picture: Picture) -> Array:
    """A flat PSF blurs each slice of a volume."""
    depth = re.sub("[^ZYX]", "", picture.axes or "").find("Z")
    return np.expand_dims(psf, max(depth, 0)) if psf.ndim == len(picture.layout.space) - 1 else psf


def _check_side_output(flag: str, path: Path, options: Namespace, also_read: list[Path]) -> None:
    """For a file that is written beside the image."""
    files = list_files(options.inputs)
    check_output(path, options.force, Inputs([*files, *also_read, Path(options.output)]))
    if len(files) > 1:
        raise ValueError(f"{path}: {flag} takes one input, not {len(files)}")


def local_filter(options: Namespace) -> int:
    function = getattr(imnoise.filters if options.name in FILTERS else imnoise.edges, options.name.replace("-", "_"))
    flags = {"point": "seed", **_same("size", "sigma", "threshold", "bound", "smooth", "tolerance", "workers")}
    keywords = _keywords(function, options.name, options, flags)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        ends = {"value_range": (0, white)} if white and options.bound is not None else {}
        return function(picture.colours, **picture.keywords, **keywords, **ends), f"Ran {options.name}."

    keeps_type = options.name not in ("flood", "outline")
    return apply_to_files(options, run, keeps_type=keeps_type, lazily=options.name == "median")
