"""Define the commands and their options."""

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
QUALITIES = ("auto", "best", "fast")
THRESHOLDS = ("bayes", "sure", "universal")
RULES = ("soft", "hard", "garrote", "rescaled_soft")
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


def _int_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"must be numbers with commas between them, not {text!r}") from None


def _threshold(text: str) -> float | str:
    try:
        return text if text in THRESHOLDS else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be a number or one of {', '.join(THRESHOLDS)}, not {text!r}") from None


def _add_command(commands: Any, name: str, handler: tuple[str, str], summary: str, *examples: str) -> ArgumentParser:
    """Add a command with the options that all share. ``handler`` names the module and the function that run it."""
    epilog = "examples:\n" + "\n".join(f"  imnoise {name} {example}" for example in examples)
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=epilog,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(handler=handler, command=name, recursive=False)
    common = parser.add_argument_group("common options")
    common.add_argument(
        "--max-pixels", type=int, metavar="N", help="Refuse an image with more pixels than this (default: 268 million)."
    )
    common.add_argument(
        "--series", metavar="NAME", help="Take this one of a file's several images, by its name or its number from 0."
    )
    if name not in ("compare", "merge"):
        common.add_argument("--recursive", action="store_true", help="Take the images in subfolders too.")
    common.add_argument("--traceback", action="store_true", help="Show where an error arose, as for a bug report.")
    layout = common.add_mutually_exclusive_group()
    layout.add_argument(
        "--axes",
        metavar="LETTERS",
        help="Name the axes in order, overruling the file: T time, C channels, Z depth, Y rows, X columns, S colours.",
    )
    layout.add_argument(
        "--channel-axis",
        metavar="N",
        help="Say which axis of a .npy or Zarr array holds the channels: a number, none, or auto (the default).",
    )
    if name != "metrics":
        common.add_argument("--workers", type=int, metavar="N", help="Use this many threads (default: all cores).")
    return parser


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="IN", help="Read these image files, or the images in these folders."
    )
    parser.add_argument(
        "output", metavar="OUT", help="Write this file, or into this folder if there are several inputs."
    )
    parser.add_argument("--force", action="store_true", help="Replace outputs that already exist.")


def _add_scheduler(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="Process Zarr arrays on the Dask cluster at this address."
    )


def _add_method_options(parser: ArgumentParser) -> None:
    """Add the options that tune one method. Each is the Python argument of the same name."""
    wavelet = parser.add_argument_group("for --method wavelet")
    wavelet.add_argument(
        "--threshold",
        type=_threshold,
        metavar="T",
        help=f"Use this threshold, or choose one by a method: {', '.join(THRESHOLDS)}.",
    )
    wavelet.add_argument(
        "--rule", type=_underscored, choices=RULES, help="Choose how the threshold shrinks the coefficients."
    )
    wavelet.add_argument("--levels", type=int, metavar="N", help="Denoise this many levels of the transform.")
    wavelet.add_argument(
        "--wavelet", metavar="NAME", help="Use this wavelet of PyWavelets, such as db4 (default: haar)."
    )
    wavelet.add_argument(
        "--shift-invariant",
        action=BooleanOptionalAction,
        help="Use the undecimated transform, which leaves no blocks (default: on).",
    )

    means = parser.add_argument_group("for --method nl_means")
    means.add_argument(
        "--h", type=float, help="Set the strength, in the file's units. About 0.6 times sigma works well."
    )
    means.add_argument(
        "--patch-size", "--patch", type=int, metavar="N", help="Compare patches of N x N pixels. N must be odd."
    )
    means.add_argument(
        "--window-size",
        "--window",
        type=int,
        metavar="N",
        help="Search for similar patches within N x N pixels. N must be odd.",
    )
    means.add_argument(
        "--mode",
        choices=("patch", "pixel"),
        help="Estimate whole patches, which is better, or only their centre pixels, which is faster.",
    )
    means.add_argument(
        "--weighting",
        choices=("compensated", "plain"),
        help="Choose how patches are weighted. With plain, --h should be several times sigma.",
    )
    means.add_argument(
        "--preselect", action=BooleanOptionalAction, help="Skip the patches whose mean or variance is very different."
    )
    means.add_argument(
        "--pca-components", type=int, metavar="N", help="Compare patches on this many principal components."
    )

    others = parser.add_argument_group("for other methods")
    others.add_argument(
        "--size", type=int, metavar="N", help="For lee, median, bilateral and trilateral, use a window of N x N pixels."
    )
    others.add_argument(
        "--refined", action="store_const", const=True, help="For lee, remove the noise along edges too."
    )
    others.add_argument("--weight", type=float, help="For total_variation, set the strength in the file's units.")
    others.add_argument(
        "--num-iter", type=int, metavar="N", help="For total_variation and trilateral, set the number of iterations."
    )
    others.add_argument("--sigma-color", type=float, help="For bilateral, set the strength in the file's units.")
    others.add_argument(
        "--sigma-spatial", type=float, help="For bilateral and trilateral, set the filter's width in pixels."
    )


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
        "in.mp4 out.mp4",
        "frames/ cleaned/ --film",
        "in.zarr out.zarr",
    )
    denoise = _add_command(
        commands, "denoise", ("_denoise", "denoise"), "Identify the noise in an image and remove it.", *examples
    )
    _add_files(denoise)
    denoise.add_argument(
        "--method",
        type=_underscored,
        choices=DENOISERS,
        default="auto",
        metavar="NAME",
        help=f"Remove the noise with this method (default: auto). The choices are {', '.join(DENOISERS)}.",
    )
    denoise.add_argument(
        "--sigma", type=float, help="Give the noise's standard deviation in the file's units, if you know it."
    )
    denoise.add_argument(
        "--noise",
        metavar="KIND|FILE",
        help="Give the kind of noise, such as poisson, or a file of what identify --json printed. "
        "This applies when the blind options do. With --method lee, it takes gaussian or speckle.",
    )
    denoise.add_argument("--engine", type=_underscored, choices=ENGINE_NAMES, help=SUPPRESS)  # the former --method
    blind = denoise.add_argument_group(
        "blind options",
        "These work when imnoise identifies the noise itself: with --method auto, or\n"
        "with cnn, bm3d, nl_means or wavelet and none of that method's options below.",
    )
    blind.add_argument(
        "--strength", type=float, help="Use less than 1 to leave some grain, or more than 1 to smooth more."
    )
    blind.add_argument(
        "--color-strength", type=float, help="Use 2 or 3 to smooth blotches of colour more, but not the brightness."
    )
    blind.add_argument(
        "--stripes", action=BooleanOptionalAction, help="Also remove patterns of rows and columns (default: off)."
    )
    blind.add_argument(
        "--dtype", choices=DTYPES, metavar="TYPE", help="Write the output in this data type, such as float32."
    )
    blind.add_argument(
        "--mosaic",
        action=BooleanOptionalAction,
        help="Say whether the image is a raw sensor's 2x2 pattern of colours (default: detect it).",
    )
    blind.add_argument(
        "--redundancy",
        action=BooleanOptionalAction,
        help="Use what the bands or frames of one scene have in common (default: on).",
    )
    blind.add_argument(
        "--spacing",
        type=_numbers,
        metavar="Z,Y,X",
        help="Give a voxel's size along each axis of a volume, in the file's order (default: what the file states).",
    )
    blind.add_argument(
        "--film", action="store_const", const=True, help="Take the files, in the order of their numbers, as one film."
    )
    blind.add_argument(
        "--lossless", action="store_const", const=True, help="Encode a video without loss, in a far larger file."
    )
    blind.add_argument(
        "--report", type=Path, metavar="PAGE", help="Write an .html page that shows the image before and after."
    )
    denoise.add_argument("--quality", choices=QUALITIES, help="Trade a little quality for speed, or the reverse.")
    _add_scheduler(denoise)
    _add_method_options(denoise)

    examples = "in.png out.png --sigma 20 --seed 0", "in.png out.png --kind salt_and_pepper --amount 0.15"
    noise = _add_command(
        commands, "add-noise", ("_transforms", "add_noise"), "Add synthetic noise to an image.", *examples
    )
    _add_files(noise)
    noise.add_argument(
        "--kind",
        type=_underscored,
        choices=NOISES,
        default="gaussian",
        metavar="KIND",
        help=f"Add this kind of noise (default: gaussian). The choices are {', '.join(NOISES)}.",
    )
    noise.add_argument("--sigma", type=float, help="Set the standard deviation of the noise, or of the multiplier.")
    noise.add_argument("--mean", type=float, help="Set the mean of Gaussian noise.")
    noise.add_argument("--amount", type=float, help="Set the fraction of pixels that impulses replace, from 0 to 1.")
    noise.add_argument("--gain", type=float, help="For poisson, set the pixel value of one photon.")
    noise.add_argument("--looks", type=float, help="For speckle, set the number of looks. More looks give less noise.")
    noise.add_argument(
        "--distribution",
        choices=("gaussian", "uniform"),
        help="For multiplicative, choose the distribution of the multiplier.",
    )
    noise.add_argument("--seed", type=int, help="Seed the random numbers, to get the same noise each time.")

    examples = (
        "in.png out.png --save-psf found.tif",
        "in.png out.png --psf box:9",
        "in.png out.png --psf shake.npy --method wiener",
    )
    deblur = _add_command(
        commands, "deblur", ("_transforms", "deblur"), "Undo a blur, whether or not you know it.", *examples
    )
    _add_files(deblur)
    deblur.add_argument(
        "--psf",
        help="Give the blur's point spread function (PSF) as box:SIZE, gaussian:SIGMA, disk:RADIUS, "
        "motion:LENGTH,ANGLE, an image or a text table. By default it is estimated from the image.",
    )
    deblur.add_argument("--save-psf", type=Path, metavar="FILE", help="Write the PSF that was used, as .tif or .npy.")
    deblur.add_argument(
        "--noise",
        metavar="KIND|FILE",
        help="Give the kind of noise, such as poisson, or a file of what identify --json printed.",
    )
    deblur.add_argument(
        "--background",
        type=float,
        help="For auto and richardson_lucy, give the pixel value where the scene has no light.",
    )
    deblur.add_argument(
        "--linear",
        action=BooleanOptionalAction,
        help="Say whether the values are in proportion to the light, or have a tone curve (default: detect it).",
    )
    deblur.add_argument(
        "--regularization",
        type=float,
        help="For richardson_lucy, set the weight of total variation, which reduces noise.",
    )
    deblur.add_argument(
        "--method",
        type=_underscored,
        choices=DECONVOLUTIONS,
        default="auto",
        metavar="NAME",
        help=f"Choose the denoiser that each iteration runs, or a classic method: {', '.join(DECONVOLUTIONS)}.",
    )
    deblur.add_argument(
        "--quality",
        choices=("auto", "best", "fast"),
        help="Trade quality for speed, or the reverse.",
    )
    deblur.add_argument(
        "--sigma", type=float, help="Give the noise's standard deviation in the file's units, if you know it."
    )
    deblur.add_argument(
        "--num-iter",
        type=_int_or_auto,
        metavar="N",
        help="Set the number of iterations. richardson_lucy also takes auto.",
    )
    deblur.add_argument(
        "--boundary",
        choices=("open", "periodic"),
        help="Say whether the scene goes on beyond the edges, as in real pictures (open, the default), or wraps "
        "around.",
    )

    examples = (
        "median in.png out.png --size 5",
        "sobel in.png edges.tif",
        "flood in.png mask.png --point 40 60 --tolerance 12",
    )
    local = _add_command(
        commands, "filter", ("_transforms", "local_filter"), "Run a local filter, or find edges.", *examples
    )
    local.add_argument(
        "name",
        type=_underscored,
        choices=FILTERS + EDGES,
        metavar="NAME",
        help=f"Run one of these filters: {', '.join(FILTERS + EDGES)}.",
    )
    _add_files(local)
    local.add_argument("--size", type=int, help="Set the side of the window in pixels. It must be odd.")
    local.add_argument("--sigma", type=float, help="Set the Gaussian's standard deviation, in pixels.")
    local.add_argument(
        "--threshold",
        type=float,
        help="For switching_mean and road_mean, set how far a pixel must stand out to be replaced.",
    )
    local.add_argument(
        "--bound", type=float, help="For switching_mean, replace only the pixels within this of black or white."
    )
    local.add_argument("--smooth", action="store_const", const=True, help="For switching_mean, finish with a 3x3 mean.")
    local.add_argument(
        "--point", type=int, nargs="+", metavar="N", help="For flood and outline, start at this row and column."
    )
    local.add_argument(
        "--tolerance", type=float, help="For flood and outline, include the values within this of the starting pixel's."
    )
    _add_scheduler(local)


def _add_report_commands(commands: Any) -> None:
    examples: tuple[str, ...]
    examples = "noisy.png", "frames/ --json", "noisy.png --plot curve.png"
    identify = _add_command(
        commands,
        "identify",
        ("_reports", "identify"),
        "Say what kind of noise an image holds, and how much.",
        *examples,
    )
    identify.add_argument(
        "inputs", nargs="+", type=Path, metavar="IN", help="Read these image files, or the images in these folders."
    )
    identify.add_argument(
        "--method",
        type=_underscored,
        choices=("dct", "normalized_std", "five_parameter"),
        default="dct",
        help="Choose the estimator (default: dct). The other two only tell additive from multiplicative noise.",
    )
    identify.add_argument("--json", action="store_true", help="Print the results as JSON, one object per line.")
    identify.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="Plot the noise's standard deviation against brightness, for one input.",
    )
    identify.add_argument("--force", action="store_true", help="Replace a plot that already exists.")

    metrics = _add_command(
        commands,
        "metrics",
        ("_reports", "metrics"),
        "Measure how far images are from a reference.",
        "clean.png result.png",
    )
    metrics.add_argument("reference", type=Path, metavar="REFERENCE", help="Compare with this true image.")
    metrics.add_argument(
        "inputs", nargs="+", type=Path, metavar="IN", help="Read these image files, or the images in these folders."
    )
    metrics.add_argument(
        "--data-range",
        type=float,
        metavar="R",
        help="Give the distance from black to white. By default it follows from the reference.",
    )
    metrics.add_argument("--json", action="store_true", help="Print the results as JSON, one object per line.")

    examples = "clean.png", "clean.png --metric psnr --output table.html --output table.csv"
    compare = _add_command(
        commands,
        "compare",
        ("_reports", "compare"),
        "Add several kinds of noise to an image, and tabulate how well each method removes them.",
        *examples,
    )
    compare.add_argument("clean", type=Path, metavar="CLEAN", help="Start from this image, which has no noise.")
    compare.add_argument(
        "--metric",
        choices=("mse", "psnr", "snr", "ssim"),
        default="mse",
        help="Score the results by this metric (default: mse).",
    )
    compare.add_argument(
        "--output",
        "-o",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="Also save the table as .md, .csv, .html or .txt. This may be given more than once.",
    )
    compare.add_argument("--seed", type=int, default=0, help="Seed the random numbers of the noise (default: 0).")
    compare.add_argument("--force", action="store_true", help="Replace outputs that already exist.")


def _add_merge(commands: Any) -> None:
    examples = "burst/ clean.png", "IMG_*.dng clean.tif --reference 0", "pages.tif clean.tif --dtype float32"
    merge = _add_command(commands, "merge", ("_merge", "merge"), "Make one clean picture of a burst.", *examples)
    merge.add_argument(
        "inputs", nargs="+", type=Path, metavar="IN", help="Read these frames, or those in a folder or in one file."
    )
    merge.add_argument("output", metavar="OUT", help="Write this file.")
    merge.add_argument("--force", action="store_true", help="Replace the output if it already exists.")
    merge.add_argument(
        "--reference", type=int, metavar="N", help="Keep the view of this frame, from 0 (default: the sharpest)."
    )
    merge.add_argument("--sigma", type=float, help="Give the noise's deviation in one frame, if you know it.")
    merge.add_argument("--noise", metavar="KIND|FILE", help="Give the kind of noise, or what identify --json printed.")
    merge.add_argument("--quality", choices=QUALITIES, help="Choose the network that removes what noise is left.")
    merge.add_argument("--strength", type=float, help="Use less than 1 to leave some grain.")
    merge.add_argument("--dtype", choices=DTYPES, metavar="TYPE", help="Write this data type, such as float32.")
    merge.add_argument(
        "--mosaic", action=BooleanOptionalAction, help="Say whether the frames are raw mosaics (default: detect it)."
    )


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
    _add_merge(commands)
    _add_report_commands(commands)
    return parser
