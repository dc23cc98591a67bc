"""The denoise command, which either identifies the noise first (blind) or calls one method directly."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import imnoise

from .._core import Array, Source, check_choice, is_dask, write_text
from .._noise.estimator import resolve_sigma
from .._pipeline import check_page_name
from ..io.video import is_video
from ._apply import apply_to_files
from ._flags import check_side_output, keywords_for, read_noise_option, same_names
from ._folders import list_files
from ._outputs import is_zarr
from ._parser import ENGINE_NAMES
from ._picture import Picture
from ._results import Operation

# These flags tune one method by hand.
_METHOD_FLAGS = (
    *("threshold", "rule", "levels", "wavelet", "shift_invariant"),
    *("h", "patch_size", "window_size", "mode", "weighting", "preselect", "pca_components"),
    *("size", "refined", "weight", "num_iter", "sigma_color", "sigma_spatial"),
)
# Only imnoise.denoise takes these.
_BLIND_ARGUMENTS = ("strength", "color_strength", "stripes", "mosaic", "redundancy", "spacing", "dtype")
_BLIND_FLAGS = (*_BLIND_ARGUMENTS, "report", "film", "lossless")
_METHODS_THAT_ESTIMATE_SIGMA = ("cnn", "bm3d", "nl_means", "wavelet", "lee", "total_variation", "bilateral")
_METHODS_FOR_ZARR = {*_METHODS_THAT_ESTIMATE_SIGMA, "median"} - {"lee"}
_KINDS_FOR_LEE = {
    "additive": "additive",
    "gaussian": "additive",
    "multiplicative": "multiplicative",
    "speckle": "multiplicative",
}


def denoise(options: Namespace) -> int:
    if options.engine is not None and options.method != "auto":
        raise ValueError("--engine is the former name of --method; give only --method")
    return _denoise_blindly(options) if _is_blind(options) else _denoise_by_method(options)


def _is_blind(options: Namespace) -> bool:
    """Say whether to call ``imnoise.denoise``. A method that is tuned by hand is called as its plain function."""

    def has_any(*flags: str) -> bool:
        return any(getattr(options, flag) is not None for flag in flags)

    if options.method == "auto":
        return True
    if options.method not in ENGINE_NAMES or has_any(*_METHOD_FLAGS):
        return False
    return options.sigma is None or has_any("noise", *_BLIND_FLAGS)


def _denoise_blindly(options: Namespace) -> int:
    if options.sigma is not None and options.noise is not None:
        raise ValueError("--sigma means additive noise, so --noise does not apply; leave one out")
    flags = same_names("sigma", "quality", "workers", *_BLIND_ARGUMENTS, *_METHOD_FLAGS)
    keywords = keywords_for(imnoise.denoise, "auto", options, flags) | {"method": options.engine or options.method}
    noise_file = read_noise_option(options, keywords)
    other_inputs = [noise_file.path] if noise_file else []
    pages: list[str] = []
    if options.report:
        check_side_output("--report", check_page_name(options.report), options, other_inputs)
        if is_zarr(options.inputs[0]):
            raise ValueError("--report needs the whole picture in memory, so it takes no Zarr array; try a crop")

    def film_keywords() -> dict[str, Any]:
        return keywords | ({"noise": noise_file.only_model()} if noise_file else {})

    def on_video(source: Path, target: Path) -> list[str]:
        from ._films import denoise_video

        return denoise_video(source, target, options, film_keywords())

    def run(picture: Picture) -> tuple[Array, list[str]]:
        arguments = {"spacing": None if picture.given_axes else picture.metadata.spacing} | keywords
        if noise_file:
            arguments["noise"] = noise_file.models_for(picture)
        if picture.develop:
            arguments |= {"mosaic": True, "dtype": None}  # The dtype is that of the developed picture.
        result, report = imnoise.denoise(picture.colours, return_report=True, **picture.keywords, **arguments)
        if options.report and not pages:
            pages.append(report.to_html(picture.colours, result, title=picture.path.name))
        return result, [str(frame_report) for _, frame_report in report.frames] or [str(report)]

    operation: Operation = run
    if options.film:
        from ._films import FileSeries, in_natural_order

        if options.recursive:
            raise ValueError("--film takes the frames of one folder, so --recursive does not apply; leave it out")
        options.inputs = in_natural_order(list_files(options.inputs, mentions=True))
        if len(options.inputs) < 2 or any(is_zarr(path) or is_video(path) for path in options.inputs):
            raise ValueError("--film takes several picture files, or a folder; for one file, give --axes, as in TYX")
        operation = FileSeries(options.inputs, options, film_keywords()).result_for
    status = apply_to_files(
        options,
        operation,
        supports_zarr=True,
        as_mosaic=options.mosaic is not False and not (options.film and options.dtype),
        other_inputs=other_inputs,
        in_any_order=not (options.report or options.film),
        on_video=on_video,
    )
    if pages and not status:  # No page should describe an output that was not written.
        write_text(options.report, pages[0])
    return status


def _function_of(method: str) -> Callable[..., Any]:
    special_cases = {
        "wavelet": (imnoise.wavelet, "denoise"),
        "median": (imnoise.filters, "median"),
        "stripes": (imnoise.restoration, "remove_stripes"),
        "impulses": (imnoise.restoration, "remove_impulses"),
    }
    module, name = special_cases.get(method, (imnoise.restoration, method))
    return getattr(module, name)


def _method_keywords(function: Callable[..., Any], options: Namespace) -> dict[str, Any]:
    flags = same_names("sigma", "quality", "workers", *_BLIND_FLAGS, *_METHOD_FLAGS)
    keywords = keywords_for(function, options.method, options, flags | {"noise": "kind"})
    if isinstance(keywords.get("threshold"), str):
        keywords["method"] = keywords.pop("threshold")
    if "kind" in keywords:
        keywords["kind"] = _KINDS_FOR_LEE[check_choice("--noise", keywords["kind"], _KINDS_FOR_LEE)]
    return keywords


def _estimates_white_sigma(method: str, keywords: dict[str, Any]) -> bool:
    has_strength = keywords.keys() & {"sigma", "threshold", "weight", "sigma_color"}
    has_plain_h = "h" in keywords and keywords.get("weighting") == "plain"
    is_multiplicative = keywords.get("kind") == "multiplicative"
    return method in _METHODS_THAT_ESTIMATE_SIGMA and not (has_strength or has_plain_h or is_multiplicative)


def _denoise_by_method(options: Namespace) -> int:
    function = _function_of(options.method)
    keywords = _method_keywords(function, options)

    def run(picture: Picture) -> tuple[Array, str | list[str]]:
        result = function(picture.colours, **picture.keywords, **keywords)
        message = f"Ran {options.method}."
        if is_dask(result) or not _estimates_white_sigma(options.method, keywords):
            return result, message
        source = Source.check(picture.colours, picture.valid, picture.axes, "auto", options.workers, ndims=(1, 2, 3))
        compares_pixels = options.method in ("lee", "bilateral")
        messages = []
        for frame in source.images():
            sigmas = resolve_sigma(frame, workers=source.workers, compares_pixels=compares_pixels)
            text = " / ".join(f"{sigma:.3g}" for sigma in sigmas)
            messages.append(f"Estimated sigma at {text}. {message}")
        return result, messages

    return apply_to_files(options, run, supports_zarr=options.method in _METHODS_FOR_ZARR, in_any_order=True)
