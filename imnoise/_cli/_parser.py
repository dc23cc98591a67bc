"""The commands and their options."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from .. import __version__

DENOISERS = (
    "auto",
    "cnn",
    "bm3d",
    "nl_means",
    "wavelet",
    "impulses",
    "trilateral",
    "lee",
    "total_variation",
    "bilateral",
    "median",
    "low_rank",
    "stripes",
)
THRESHOLDS, RULES = ("bayes", "sure", "universal"), ("soft", "hard", "garrote", "rescaled_soft")
ENGINE_NAMES = ("auto", "cnn", "bm3d", "nl_means", "wavelet")
DTYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64")
DECONVOLUTIONS = (*ENGINE_NAMES, "wiener", "richardson_lucy", "landweber", "figueiredo_nowak")
FILTERS = ("median", "mean", "gaussian", "switching_mean", "road", "road_mean")
EDGES = ("sobel", "prewitt", "roberts", "laplace", "residual", "flood", "outline")
NOISES = (
    "gaussian",
    "uniform",
    "multiplicative",
    "speckle",
    "poisson",
    "salt_and_pepper",
    "bernoulli",
    "random_impulse",
)


def _underscored(name: str) -> str:
    return name.replace("-", "_")


def _count(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _threshold(text: str) -> float | str:
    try:
        return text if text in THRESHOLDS else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be a number or one of {', '.join(THRESHOLDS)}, not {text!r}") from None


def _command(commands: Any, name: str, handler: tuple[str, str], summary: str, *examples: str) -> ArgumentParser:
    epilog = "examples:\n" + "\n".join(f"  imnoise {name} {example}" for example in examples)
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=epilog,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(handler=handler, command=name)
    common = parser.add_argument_group("common options")
    common.add_argument("--max-pixels", type=int, metavar="N", help="refuse larger files (default: 268 million)")
    common.add_argument("--traceback", action="store_true", help="show where an error arose, as for a bug report")
    layout = common.add_mutually_exclusive_group()
    layout.add_argument("--axes", metavar="LETTERS", help="a letter of TCZYXS for each axis; this overrules the file")
    layout.add_argument("--channel-axis", metavar="N", help="of .npy or Zarr input: a number, none, or auto (default)")
    if name != "metrics":
        common.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    return parser


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="files or folders")
    parser.add_argument("output", metavar="OUT", help="a file, or a folder for several inputs")
    parser.add_argument("--force", action="store_true", help="replace existing outputs")


def _add_scheduler(parser: ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="the Dask scheduler that works on Zarr arrays")


def _add_method_options(parser: ArgumentParser) -> None:
    """Each is the argument of that name in Python."""
    wavelet = parser.add_argument_group("for --method wavelet")
    wavelet.add_argument("--threshold", type=_threshold, metavar="T", help=f"a value, or {', '.join(THRESHOLDS)}")
    wavelet.add_argument("--rule", type=_underscored, choices=RULES, help="what a threshold does")
    wavelet.add_argument("--levels", type=int, metavar="N", help="the depth of the transform")
    wavelet.add_argument("--wavelet", metavar="NAME", help="as in PyWavelets, such as db4 (default: haar)")
    wavelet.add_argument("--shift-invariant", action=BooleanOptionalAction, help="whether it is undecimated, as usual")

    means = parser.add_argument_group("for --method nl_means")
    means.add_argument("--h", type=float, help="the strength, in the file's units: about 0.6 sigma")
    means.add_argument("--patch-size", "--patch", type=int, metavar="N", help="the odd side of the patches")
    means.add_argument("--window-size", "--window", type=int, metavar="N", help="the odd side of the search")
    means.add_argument("--mode", choices=("patch", "pixel"), help="pixel is faster")
    means.add_argument("--weighting", choices=("compensated", "plain"), help="plain wants an h of several sigma")
    means.add_argument(
        "--preselect", action=BooleanOptionalAction, help="leave out patches of another mean or variance"
    )
    means.add_argument("--pca-components", type=int, metavar="N", help="compare patches on so many components")

    others = parser.add_argument_group("for other methods")
    others.add_argument("--size", type=int, metavar="N", help="lee, median, bilateral, trilateral: the window's side")
    others.add_argument("--refined", action="store_const", const=True, help="lee: clean along edges too")
    others.add_argument("--weight", type=float, help="total_variation: the strength, in the file's units")
    others.add_argument("--num-iter", type=int, metavar="N", help="total_variation, trilateral: the iterations")
    others.add_argument("--sigma-color", type=float, help="bilateral: the strength, in the file's units")
    others.add_argument("--sigma-spatial", type=float, help="bilateral, trilateral: the width, in pixels")


def _add_image_commands(commands: Any) -> None:
    examples: tuple[str, ...]
    examples = (
        "noisy.png clean.png",
        "noisy.png clean.png --report page.html",
        "photos/ cleaned/ --quality fast",
        "in.tif out.tif --method bm3d",
        "in.tif out.tif --method nl_means --sigma 12",
        "in.png out.png --method wavelet --threshold 40 --rule hard --levels 3",
        "radar.tif out.tif --method lee --noise speckle",
        "frames/ cleaned/ --noise model.json --dtype float32",
        "in.zarr out.zarr",
    )
    denoise = _command(commands, "denoise", ("_denoise", "denoise"), "find the noise and remove it", *examples)
    _add_files(denoise)
    denoise.add_argument(
        "--method",
        type=_underscored,
        choices=DENOISERS,
        default="auto",
        metavar="NAME",
        help=f"what removes the noise: {', '.join(DENOISERS)}",
    )
    denoise.add_argument("--sigma", type=float, help="the noise's standard deviation, in the file's units")
    denoise.add_argument(
        "--noise",
        metavar="KIND|FILE",
        help="blind only: a kind, such as poisson, or what identify --json printed; for lee: speckle",
    )
    denoise.add_argument("--engine", type=_underscored, choices=ENGINE_NAMES, help=SUPPRESS)  # the former --method
    denoise.add_argument("--strength", type=float, help="blind only: under 1 leaves some grain, over 1 smooths more")
    denoise.add_argument("--dtype", choices=DTYPES, metavar="TYPE", help="blind only: the output's, such as float32")
    denoise.add_argument("--mosaic", action=BooleanOptionalAction, help="blind only: whether it is a raw 2x2 pattern")
    denoise.add_argument(
        "--redundancy", action=BooleanOptionalAction, help="blind only: whether bands or frames help one another"
    )
    denoise.add_argument(
        "--report", type=Path, metavar="PAGE", help="blind only: write an .html page of before and after"
    )
    denoise.add_argument("--quality", choices=("auto", "best", "fast"), help="fast gives up a little for speed")
    _add_scheduler(denoise)
    _add_method_options(denoise)

    examples = "in.png out.png --sigma 20 --seed 0", "in.png out.png --kind salt_and_pepper --amount 0.15"
    noise = _command(commands, "add-noise", ("_transforms", "add_noise"), "add synthetic noise", *examples)
    _add_files(noise)
    noise.add_argument(
        "--kind", type=_underscored, choices=NOISES, default="gaussian", metavar="KIND", help=", ".join(NOISES)
    )
    noise.add_argument("--sigma", type=float, help="the deviation of the noise or the multiplier")
    noise.add_argument("--mean", type=float, help="the mean of Gaussian noise")
    noise.add_argument("--amount", type=float, help="the share of pixels that impulses hit, 0 to 1")
    noise.add_argument("--gain", type=float, help="the value of one photon")
    noise.add_argument("--looks", type=float, help="the looks of speckle")
    noise.add_argument("--distribution", choices=("gaussian", "uniform"), help="that of the multiplier")
    noise.add_argument("--seed", type=int, help="for repeatable noise")

    examples = (
        "in.png out.png --save-psf found.tif",
        "in.png out.png --psf box:9",
        "in.png out.png --psf shake.npy --method wiener",
    )
    deblur = _command(commands, "deblur", ("_transforms", "deblur"), "undo a blur, known or not", *examples)
    _add_files(deblur)
    deblur.add_argument(
        "--psf",
        help="box:SIZE, gaussian:SIGMA, disk:RADIUS, motion:LENGTH,ANGLE, an image or a text table (default: find it)",
    )
    deblur.add_argument("--save-psf", type=Path, metavar="FILE", help="write the PSF that was used, as .tif or .npy")
    deblur.add_argument("--noise", metavar="KIND|FILE", help="a kind, such as poisson, or what identify --json printed")
    deblur.add_argument("--background", type=float, help="for richardson_lucy: the level of no light")
    deblur.add_argument("--regularization", type=float, help="for richardson_lucy: the weight of total variation")
    deblur.add_argument(
        "--method",
        type=_underscored,
        choices=DECONVOLUTIONS,
        default="auto",
        metavar="NAME",
        help=f"the denoiser in the loop, or a classic method: {', '.join(DECONVOLUTIONS)}",
    )
    deblur.add_argument("--quality", choices=("auto", "best", "fast"), help="auto takes fast for large frames")
    deblur.add_argument("--sigma", type=float, help="the noise's standard deviation")
    deblur.add_argument("--num-iter", type=_count, metavar="N", help="the iterations; richardson_lucy also takes auto")
    deblur.add_argument("--boundary", choices=("open", "periodic"), help="open (the default) suits real pictures")

    examples = (
        "median in.png out.png --size 5",
        "sobel in.png edges.tif",
        "flood in.png mask.png --point 40 60 --tolerance 12",
    )
    local = _command(commands, "filter", ("_transforms", "local_filter"), "run a local filter or find edges", *examples)
    local.add_argument(
        "name", type=_underscored, choices=FILTERS + EDGES, metavar="NAME", help=", ".join(FILTERS + EDGES)
    )
    _add_files(local)
    local.add_argument("--size", type=int, help="the window's odd side")
    local.add_argument("--sigma", type=float, help="the Gaussian's deviation, in pixels")
    local.add_argument("--threshold", type=float, help="for switching_mean and road_mean")
    local.add_argument("--bound", type=float, help="for switching_mean: only pixels this near black or white")
    local.add_argument("--smooth", action="store_const", const=True, help="for switching_mean: finish with a 3x3 mean")
    local.add_argument("--point", type=int, nargs="+", metavar="N", help="for flood and outline: row and column")
    local.add_argument("--tolerance", type=float, help="for flood and outline")
    _add_scheduler(local)


def _add_report_commands(commands: Any) -> None:
    examples: tuple[str, ...]
    examples = "noisy.png", "frames/ --json", "noisy.png --plot curve.png"
    identify = _command(commands, "identify", ("_reports", "identify"), "say what the noise is", *examples)
    identify.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="files or folders")
    identify.add_argument(
        "--method", type=_underscored, choices=("dct", "normalized_std", "five_parameter"), default="dct"
    )
    identify.add_argument("--json", action="store_true", help="print one JSON object per line")
    identify.add_argument("--plot", type=Path, metavar="FILE", help="draw deviation against mean, for one input")
    identify.add_argument("--force", action="store_true", help="replace an existing plot")

    metrics = _command(
        commands, "metrics", ("_reports", "metrics"), "measure the error of images", "clean.png result.png"
    )
    metrics.add_argument("reference", type=Path, metavar="REFERENCE", help="the true image")
    metrics.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="files or folders")
    metrics.add_argument("--data-range", type=float, metavar="R", help="from black to white (default: by the file)")
    metrics.add_argument("--json", action="store_true", help="print one JSON object per line")

    examples = "clean.png", "clean.png --metric psnr --output table.html --output table.csv"
    compare = _command(commands, "compare", ("_reports", "compare"), "tabulate noises against methods", *examples)
    compare.add_argument("clean", type=Path, metavar="CLEAN", help="an image without noise")
    compare.add_argument("--metric", choices=("mse", "psnr", "snr", "ssim"), default="mse")
    compare.add_argument(
        "--output", "-o", type=Path, action="append", default=[], metavar="FILE", help=".md, .csv, .html or .txt"
    )
    compare.add_argument("--seed", type=int, default=0, help="that of the noises (default: 0)")
    compare.add_argument("--force", action="store_true", help="replace existing outputs")


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="imnoise",
        description="Add, identify and remove image noise and blur.",
        epilog="examples:\n  imnoise denoise noisy.png clean.png\n  imnoise identify noisy.png",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"imnoise {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    _add_image_commands(commands)
    _add_report_commands(commands)
    return parser
