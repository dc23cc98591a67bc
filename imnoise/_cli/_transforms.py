"""The other commands that turn images into images."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import imnoise

from .._core import Array, check_rng
from ._apply import apply_to_files
from ._flags import check_side_output, keywords_for, same, stored_noise
from ._parser import ENGINE_NAMES, FILTERS
from ._picture import Picture
from ._psf import parse_psf


def add_noise(options: Namespace) -> int:
    flags = same("sigma", "mean", "amount", "gain", "looks", "distribution", "workers")
    keywords, rng = keywords_for(imnoise.add_noise, "add-noise", options, flags), check_rng(options.seed)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        ends = (0, white) if white and options.amount is not None else None
        noisy = imnoise.add_noise(
            picture.colours, options.kind, value_range=ends, rng=rng, **picture.keywords, **keywords
        )
        return noisy, f"Added {options.kind} noise."

    return apply_to_files(options, run)


def deblur(options: Namespace) -> int:
    name = "deblur" if options.method in ENGINE_NAMES else options.method
    function, psf_for = getattr(imnoise.restoration, name), options.psf and parse_psf(options.psf)
    flags = same("sigma", "noise", "quality", "num_iter", "background", "regularization", "boundary", "workers")
    keywords = keywords_for(function, options.method, options, flags)
    if name == "deblur":
        keywords["method"] = options.method
    stored = stored_noise(options, keywords)
    also_read = [Path(path) for path in (options.psf, stored and stored.path) if path]
    if options.save_psf:
        if options.save_psf.suffix.lower() not in (".tif", ".tiff", ".npy"):
            raise ValueError(f"{options.save_psf}: --save-psf takes a name that ends in .tif or .npy")
        check_side_output("--save-psf", options.save_psf, options, also_read)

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


def local_filter(options: Namespace) -> int:
    function = getattr(imnoise.filters if options.name in FILTERS else imnoise.edges, options.name)
    flags = {"point": "seed", **same("size", "sigma", "threshold", "bound", "smooth", "tolerance", "workers")}
    keywords = keywords_for(function, options.name, options, flags)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        ends = {"value_range": (0, white)} if white and options.bound is not None else {}
        return function(picture.colours, **picture.keywords, **keywords, **ends), f"Ran {options.name}."

    keeps_type = options.name not in ("flood", "outline")
    return apply_to_files(options, run, keeps_type=keeps_type, lazily=options.name == "median")
