"""How the contract test calls each public function. A function missing from here fails that test."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

import imnoise


@dataclass(frozen=True)
class Case:
    # call(function, image, unit, **keywords): `unit` multiplies every argument that is in the image's units.
    call: Callable = lambda f, x, unit, **k: f(x, **k)
    # "filter": the input's shape and dtype. "map": floats of its shape. "statistic": anything else.
    returns: str = "filter"
    # The result scales as unit ** degree.
    degree: int = 1
    ndims: tuple = (2, 3)
    # The argument that is estimated when left out, which also marks the function as a denoiser.
    strength: str | None = None
    # Arguments without which it cannot be called.
    required: dict = field(default_factory=dict)
    # Whether adding a constant to the image changes nothing else.
    shift_invariant: bool = True
    # Keywords under which a pixel's result depends only on pixels near it; None if there are none.
    local: dict | None = None
    # The function that takes the image in its stead.
    through: Callable | None = None
    # Peak memory in float32 copies of the image; FFT methods state their own.
    copies: float = 4


def with_sigma(f, x, unit, **k):
    return f(x, 10 * unit, **k)


def stand_in(x, variant):
    """Another image, each of whose pixels depends only on the same one of ``x``."""
    x = np.asarray(x)
    return x * np.float32(0.875 if variant else 0.75) if x.dtype.kind in "uif" else x


def against_another(f, x, unit, **k):
    return f(x, stand_in(x, 0), **k)


def against_another_in_range(f, x, unit, **k):
    return f(x, stand_in(x, 0), data_range=255 * unit, **k)


def each_frame(number):
    def call(f, x, unit, **k):
        found = f(x, **k)
        return np.vectorize(number)(found) if isinstance(found, np.ndarray) else number(found)

    return call


def fitted(f, x, unit, **k):
    try:
        return f([x], rng=0, **k).additive
    except ValueError as error:  # the documented answer to a single pixel
        if "nothing to learn" not in str(error):
            raise
        return 0


def with_psf(f, x, unit, sigma=None, num_iter=None, **k):
    psf = np.ones([min(3, length) for length in lengths(x, **k)])
    k |= {} if sigma is None else {"sigma": sigma * unit}
    return f(x, psf, **k, **({"num_iter": num_iter} if num_iter else {}))


def compared(f, x, unit, **k):
    methods = {"median": partial(imnoise.filters.median, **k)}
    return f(x, {"flipped": np.flip}, methods, data_range=255 * unit, **k).scores


def round_trip(f, x, unit, **k):
    return f(imnoise.wavelet.decompose(x, "db2", **k), workers=k.get("workers"))


def spatial(x, **k):
    return len(lengths(x, **k))


def kernel_for(x, **k):
    return np.full([3] * spatial(x, **k), 1 / 3 ** spatial(x, **k))


def lengths(x, channel_axis="auto", axes=None, **others):
    if axes:
        return [length for length, letter in zip(np.shape(x), axes, strict=False) if letter in "ZYXzyx"]
    shape = list(np.shape(x))
    if channel_axis == "auto":
        channel_axis = 2 if len(shape) == 3 and shape[2] <= 4 else None
    if isinstance(channel_axis, int) and channel_axis < len(shape):
        del shape[channel_axis]
    return shape


def corners(x, **k):
    shape = lengths(x, **k)
    return [0] * len(shape), [n // 2 for n in shape]


ANY = (1, 2, 3, 4)
DECONVOLUTION = 28

CASES = {
    "add_noise": Case(lambda f, x, unit, **k: f(x, sigma=10 * unit, rng=0, **k), ndims=ANY),
    "blur": Case(with_psf, copies=8),
    "restoration.deblur": Case(
        partial(with_psf, sigma=10, num_iter=2),
        strength="sigma or noise",
        required={"psf": np.ones((3, 3)), "num_iter": 1},
        copies=DECONVOLUTION,
    ),
    "restoration.figueiredo_nowak": Case(
        partial(with_psf, sigma=10, num_iter=2),
        strength="sigma or noise",
        required={"psf": np.ones((3, 3)), "num_iter": 1},
        copies=DECONVOLUTION + 8,
    ),
    "restoration.landweber": Case(partial(with_psf, num_iter=3), strength="none", copies=DECONVOLUTION),
    "restoration.richardson_lucy": Case(
        partial(with_psf, num_iter=3), strength="none", shift_invariant=False, copies=DECONVOLUTION
    ),
    "restoration.wiener": Case(
        partial(with_psf, sigma=10), strength="sigma or noise", required={"psf": np.ones((3, 3))}, copies=DECONVOLUTION
    ),
    "compare": Case(compared, "statistic", 2, copies=6),
    "denoise": Case(lambda f, x, unit, **k: f(x, **k), strength="noise"),
    "identify.fit_classes": Case(fitted, "statistic", 0),
    "identify.noise_curve": Case(each_frame(lambda curve: sum(sum(s) for _, s in curve.by_channel())), "statistic"),
    "identify.noise_type": Case(each_frame(lambda model: model.sigma), "statistic"),
    "edges.flood": Case(lambda f, x, unit, **k: f(x, corners(x, **k)[0], 30 * unit, **k), "statistic", 0),
    "edges.outline": Case(lambda f, x, unit, **k: f(x, tolerance=30 * unit, **k), "statistic", 0),
    "edges.laplace": Case(returns="map", local={}),
    "edges.prewitt": Case(returns="map", local={}),
    "edges.residual": Case(returns="map", local={}),
    "edges.roberts": Case(returns="map", ndims=(2,), local={}),
    "edges.sobel": Case(returns="map", local={}),
    "filters.convolve": Case(lambda f, x, unit, **k: f(x, kernel_for(x, **k), **k), local={}),
    "filters.gaussian": Case(local={}),
    "filters.mean": Case(local={}),
    "filters.median": Case(local={}),
    "filters.road": Case(returns="map", local={}),
    "filters.road_mean": Case(with_sigma, local={}),
    "filters.switching_mean": Case(with_sigma, local={}),
    "restoration.bilateral": Case(lambda f, x, unit, **k: f(x, sigma_color=25 * unit, **k), strength="sigma", local={}),
    "restoration.total_variation": Case(lambda f, x, unit, **k: f(x, weight=8 * unit, **k), strength="sigma", local={}),
    "restoration.bm3d": Case(lambda f, x, unit, **k: f(x, 10 * unit, quality="fast", **k), strength="sigma", local={}),
    "restoration.cnn": Case(lambda f, x, unit, **k: f(x, 10 * unit, quality="fast", **k), strength="sigma", local={}),
    "restoration.edge_aware": Case(lambda f, x, unit, **k: f(x, imnoise.filters.median, **k)),
    "restoration.lee": Case(with_sigma, strength="sigma", local={}),
    "restoration.remove_impulses": Case(strength="impulses"),
    "restoration.remove_stripes": Case(lambda f, x, unit, **k: f(x, axis="both", **k), copies=6),
    "restoration.trilateral": Case(with_sigma, ndims=(2,), strength="sigma beside impulses"),
    "identify.estimate_sigma": Case(returns="statistic"),
    "metrics.bsnr": Case(against_another, "statistic", 0, ANY),
    "metrics.isnr": Case(lambda f, x, unit, **k: f(x, stand_in(x, 0), stand_in(x, 1), **k), "statistic", 0, ANY),
    "metrics.method_noise": Case(against_another, "map", 1, ANY, shift_invariant=False),
    "metrics.mse": Case(against_another, "statistic", 2, ANY),
    "metrics.psnr": Case(against_another_in_range, "statistic", 0, ANY),
    "metrics.snr": Case(against_another, "statistic", 0, ANY),
    "metrics.ssim": Case(against_another_in_range, "statistic", 0),
    "restoration.nl_means": Case(with_sigma, strength="sigma", local={}),
    "restoration.patch_similarity": Case(lambda f, x, unit, **k: f(x, *corners(x, **k), 3, **k), "statistic", 2),
    "restoration.patch_weight": Case(
        lambda f, x, unit, **k: f(x, *corners(x, **k), 3, 200 * unit, **k), "statistic", 0
    ),
    "wavelet.decompose": Case(
        lambda f, x, unit, **k: f(x, levels=2, shift_invariant=True, **k)[2, "d" * spatial(x, **k)],
        "map",
        ndims=(1, 2, 3),
        copies=9,
    ),
    "wavelet.denoise": Case(with_sigma, ndims=(1, 2, 3), strength="sigma", local={}),
    "wavelet.estimate_sigma": Case(returns="statistic", ndims=(1, 2, 3)),
    "wavelet.reconstruct": Case(
        round_trip, "map", ndims=(1, 2, 3), shift_invariant=False, through=imnoise.wavelet.decompose
    ),
    "wavelet.threshold": Case(lambda f, x, unit, **k: f(x, 100 * unit, **k), "map", ndims=ANY, shift_invariant=False),
}

# These cannot leave pixels out, and say so.
TAKE_NO_MASK = {
    "compare",
    "identify.fit_classes",
    "restoration.patch_similarity",
    "restoration.patch_weight",
    "wavelet.decompose",
    "wavelet.reconstruct",
    "wavelet.threshold",
}
TAKE_MAPS = {
    "denoise",
    "restoration.bilateral",
    "restoration.total_variation",
    "restoration.cnn",
    "restoration.bm3d",
    "restoration.lee",
    "restoration.nl_means",
    "restoration.trilateral",
    "wavelet.denoise",
}
LAZY = {
    "restoration.bilateral",
    "restoration.total_variation",
    "restoration.deblur",
    "restoration.cnn",
    "denoise",
    "filters.median",
    "restoration.bm3d",
    "restoration.nl_means",
    "wavelet.denoise",
}

# These need a series, a blurred scene or beads, which the rules do not give. Their own tests go through the contract.
NEED_SPECIAL_IMAGES = {"merge", "restoration.low_rank", "psf.estimate", "psf.from_beads"}

# These take no array to compute on. The contract test checks that from their signatures.
TAKE_NO_IMAGE = {
    "data.dead_leaves",
    "data.phantom",
    "data.texture",
    "io.imread",
    "io.imwrite",
    "psf.disk",
    "psf.gaussian",
    "psf.microscope",
    "psf.motion",
    "psf.uniform",
    "show_config",
}
