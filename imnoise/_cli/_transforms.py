"""The commands add-noise, deblur and filter, which turn images into images."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import imnoise

from .._core import Array, check_rng
from ._apply import apply_to_files
from ._flags import check_side_output, keywords_for, read_noise_option, same_names
from ._parser import ENGINE_NAMES, FILTERS
from ._picture import Picture
from ._psf import parse_psf


def add_noise(options: Namespace) -> int:
    flags = same_names("sigma", "mean", "amount", "gain", "looks", "distribution", "workers")
    keywords = keywords_for(imnoise.add_noise, "add-noise", options, flags)
    rng = check_rng(options.seed)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        value_range = (0, white) if white and options.amount is not None else None
        noisy = imnoise.add_noise(
            picture.colours, options.kind, value_range=value_range, rng=rng, **picture.keywords, **keywords
        )
        return noisy, f"Added {options.kind} noise."

    return apply_to_files(options, run, is_random=True)


def deblur(options: Namespace) -> int:
    name = "deblur" if options.method in ENGINE_NAMES else options.method
    function = getattr(imnoise.restoration, name)
    psf_for = parse_psf(options.psf) if options.psf else None
    flags = same_names(
        "sigma", "noise", "quality", "num_iter", "background", "linear", "regularization", "boundary", "workers"
    )
    keywords = keywords_for(function, options.method, options, flags)
    if name == "deblur":
        keywords["method"] = options.method
    noise_file = read_noise_option(options, keywords)
    other_inputs = [Path(options.psf)] if options.psf else []
    if noise_file:
        other_inputs.append(noise_file.path)
    if options.save_psf:
        if options.save_psf.suffix.lower() not in (".tif", ".tiff", ".npy"):
            raise ValueError(f"{options.save_psf}: --save-psf takes a name that ends in .tif or .npy")
        check_side_output("--save-psf", options.save_psf, options, other_inputs)

    def run(picture: Picture) -> tuple[Array, str | list[str]]:
        arguments = picture.keywords | keywords
        if noise_file:
            arguments["noise"] = noise_file.models_for(picture)
        if options.save_psf and len(picture.frame_labels) > 1 and not psf_for:
            raise ValueError("--save-psf takes one PSF, but each frame of this stack gets its own")
        psf: Any
        if psf_for:
            psf = _for_each_slice(psf_for(len(picture.layout.space)), picture)
        else:
            psf = (
                None
                if name == "deblur"
                else imnoise.psf.estimate(picture.colours, workers=options.workers, **picture.keywords)
            )
        messages: str | list[str]
        if name == "deblur":
            result, reports = function(picture.colours, psf, return_report=True, **arguments)
            psf = np.ravel(reports)[0].psf
            messages = [str(report) for report in np.ravel(reports)]
        else:
            result = function(picture.colours, psf, **arguments)
            origin = "a" if psf_for else "an estimated"
            messages = f"Ran {name} with {origin} PSF of shape {np.shape(psf)}."
        if options.save_psf:
            imnoise.io.imwrite(options.save_psf, psf, metadata=imnoise.io.Metadata(axes="ZYX"[-np.ndim(psf) :]))
        return result, messages

    return apply_to_files(options, run, supports_zarr=name == "deblur", other_inputs=other_inputs)


def _for_each_slice(psf: Array, picture: Picture) -> Array:
    """Give a 2-D PSF a Z axis of length 1 if the picture is a volume, so that it blurs each slice."""
    depth = re.sub("[^ZYX]", "", picture.axes or "").find("Z")
    return np.expand_dims(psf, max(depth, 0)) if psf.ndim == len(picture.layout.space) - 1 else psf


def local_filter(options: Namespace) -> int:
    function = getattr(imnoise.filters if options.name in FILTERS else imnoise.edges, options.name)
    flags = {"point": "seed", **same_names("size", "sigma", "threshold", "bound", "smooth", "tolerance", "workers")}
    keywords = keywords_for(function, options.name, options, flags)

    def run(picture: Picture) -> tuple[Array, str]:
        white = picture.metadata.max_value
        arguments = picture.keywords | keywords
        if white and options.bound is not None:
            arguments["value_range"] = 0, white
        return function(picture.colours, **arguments), f"Ran {options.name}."

    keeps_dtype = options.name not in ("flood", "outline")
    return apply_to_files(options, run, keeps_dtype=keeps_dtype, supports_zarr=options.name == "median")
