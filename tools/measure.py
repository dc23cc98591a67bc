"""Measure imnoise beside its peers on a folder of clean 8-bit images, as docs/performance.rst reports it.

Needs scikit-image, opencv-python-headless, dipy and matplotlib. Run it on an idle machine.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pywt
from matplotlib.figure import Figure
from scipy import ndimage
from skimage import data
from skimage import restoration as sk
from skimage.util import random_noise
from threadpoolctl import threadpool_limits

import imnoise
from imnoise import filters, identify, restoration, wavelet
from imnoise._core.config import VARIABLE
from imnoise._machine import instruction_sets
from imnoise.identify._chehdi import ADDITIVE_SIGMAS, MULTIPLICATIVE_SIGMAS
from imnoise.identify._class_vectors import DEFAULT_CLASSES

Array = np.ndarray
Table = Iterator[list[object]]


def grey(image: Array) -> Array:
    return image if image.ndim == 2 else image[..., :3].mean(axis=2).round().astype(np.uint8)


def mirrored_to(image: Array, height: int, width: int) -> Array:
    """Crop the image to this size, or extend it by mirroring."""
    return np.pad(image, [(0, height), (0, width)] + [(0, 0)] * (image.ndim - 2), "symmetric")[:height, :width].copy()


def with_noise(images: list[Array], **noise: object) -> list[Array]:
    return [imnoise.add_noise(image, rng=seed, **noise) for seed, image in enumerate(images)]


def mean_psnr(method: Callable[[Array], Array], clean: list[Array], noisy: list[Array]) -> str:
    scores = [
        imnoise.metrics.psnr(truth, np.clip(method(image), 0, 255)) for truth, image in zip(clean, noisy, strict=True)
    ]
    return f"{np.mean(scores):.2f}"


def milliseconds(*jobs: Callable[[], object], runs: int = 5) -> list[float]:
    """Return the best time of each job. The jobs take turns, so that all meet the same conditions."""
    best = [np.inf] * len(jobs)
    for _ in range(runs):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], 1e3 * (time.perf_counter() - start))
    return best


def peak_megabytes(job: Callable[[], object]) -> float:
    """Return the peak memory that the job's arrays take. The kernels' scratch space is not counted."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def opencv(image: Array, sigma: float = 25) -> Array:
    return cv2.fastNlMeansDenoising(np.clip(np.rint(image), 0, 255).astype(np.uint8), None, 0.9 * sigma, 7, 21)


def noisy_square(images: list[Array], side: int) -> Array:
    return imnoise.add_noise(mirrored_to(images[-1], side, side), sigma=25, rng=0)


def denoisers(images: list[Array]) -> Table:
    methods = {
        "denoise (blind)": lambda x, sigma: imnoise.denoise(x),
        "denoise, best (blind)": lambda x, sigma: imnoise.denoise(x, quality="best"),
        "cnn": restoration.cnn,
        "cnn, auto": partial(restoration.cnn, quality="auto"),
        "bm3d": restoration.bm3d,
        "bm3d, fast": partial(restoration.bm3d, quality="fast"),
        "nl_means": restoration.nl_means,
        "wavelet.denoise": wavelet.denoise,
        "total_variation": restoration.total_variation,
        "bilateral": restoration.bilateral,
        "OpenCV NL-means": opencv,
        "scikit-image NL-means": lambda x, s: sk.denoise_nl_means(x, 5, 6, 0.6 * s, sigma=s, preserve_range=True),
        "scikit-image wavelet": lambda x, s: sk.denoise_wavelet(x, s, "db4"),
    }
    square, floats = noisy_square(images, 512).astype(np.float32), [image.astype(np.float32) for image in images]
    times = milliseconds(*(partial(method, square, 25) for method in methods.values()))
    yield ["Method", "sigma 15", "sigma 25", "sigma 50", "ms"]
    for (name, method), elapsed in zip(methods.items(), times, strict=True):
        scores = [
            mean_psnr(
                lambda image, sigma=sigma, method=method: method(image, sigma), images, with_noise(floats, sigma=sigma)
            )
            for sigma in (15, 25, 50)
        ]
        yield [name, *scores, f"{elapsed:.0f}"]


def nl_means(images: list[Array]) -> Table:
    variants = [
        {},
        {"h": 15},
        {"preset": "buades"},
        {"mode": "pixel"},
        {"preselect": True},
        {"pca_components": 6},
        {"pca_components": 15},
        {"patch_size": 3},
        {"patch_size": 11},
        {"patch_size": 21},
    ]
    methods = [partial(restoration.nl_means, sigma=25, **options) for options in variants]
    times = milliseconds(*(partial(method, noisy_square(images, 512)) for method in methods))
    noisy = with_noise([image.astype(np.float32) for image in images], sigma=25)
    yield ["Options", "dB", "ms"]
    for options, method, elapsed in zip(variants, methods, times, strict=True):
        yield [
            " ".join(f"``{k}={v!r}``" for k, v in options.items()) or "default",
            mean_psnr(method, images, noisy),
            f"{elapsed:.0f}",
        ]


def speed(images: list[Array]) -> Table:
    """Yield how many times as fast as its peer each function is."""
    small, large = noisy_square(images, 512), noisy_square(images, 2048)
    floats = large.astype(np.float32)
    positive = np.maximum(small, 1).astype(np.float32)
    box = np.full((9, 9), 1 / 81, "f4")
    medium = floats[:1024, :1024].copy()
    nl_means_like_opencv = partial(restoration.nl_means, small, 25, patch_size=7, window_size=21, mode="pixel")
    pairs = {
        "NL-means 7/21 pixel, 512², OpenCV": (nl_means_like_opencv, partial(opencv, small)),
        "cnn auto, 512², OpenCV's NL-means": (
            partial(restoration.cnn, small, 25, quality="auto"),
            partial(opencv, small),
        ),
        "bm3d, 512², OpenCV's NL-means": (partial(restoration.bm3d, small, 25), partial(opencv, small)),
        "denoise, 512², OpenCV's NL-means": (
            partial(imnoise.denoise, small),
            partial(opencv, small),
        ),
        "total_variation, 1024², scikit-image": (
            partial(restoration.total_variation, medium, weight=18),
            partial(sk.denoise_tv_chambolle, medium, 18),
        ),
        **{
            f"bilateral {size} {name}, 2048², OpenCV": (
                partial(restoration.bilateral, image, sigma_color=50, sigma_spatial=2, size=size),
                partial(cv2.bilateralFilter, image, size, 50, 2),
            )
            for name, image in (("grey", large), ("colour", np.dstack([large, large.T, large[::-1]])))
            for size in (5, 9)
        },
        "median 3 uint8, 2048², OpenCV": (partial(filters.median, large, 3), partial(cv2.medianBlur, large, 3)),
        "median 7 uint8, 2048², OpenCV": (partial(filters.median, large, 7), partial(cv2.medianBlur, large, 7)),
        "median 7 float32, 512², SciPy": (
            partial(filters.median, positive, 7),
            partial(ndimage.median_filter, positive, 7),
        ),
        "Haar, 3 levels, 2048², PyWavelets": (
            partial(wavelet.decompose, floats, levels=3),
            partial(pywt.wavedec2, floats, "haar", level=3),
        ),
        "Richardson-Lucy 9x9, 512², scikit-image": (
            partial(restoration.richardson_lucy, positive, box, 20),
            partial(sk.richardson_lucy, positive, box, 20),
        ),
        "Gaussian noise, 2048², scikit-image": (
            partial(imnoise.add_noise, large, sigma=9),
            partial(random_noise, large),
        ),
    }
    for name, jobs in pairs.items():
        ours, peer = milliseconds(*jobs, runs=5)
        yield [name, f"{peer / ours:.3g}"]


def instruction_set_speeds(folder: Path) -> Table:
    """Make the ``speed`` table in a new process for each instruction set, and join the columns."""
    columns = []
    for name in instruction_sets():
        command = [sys.executable, __file__, str(folder), "--only", "speed"]
        output = subprocess.run(command, env=os.environ | {VARIABLE: name}, capture_output=True, text=True, check=True)
        columns.append(list(csv.reader(output.stdout.splitlines())))
    yield ["Task, size and peer", *instruction_sets()]
    for cells in zip(*columns, strict=True):
        yield [cells[0][0], *(ratio for _, ratio in cells)]


def impulses(images: list[Array]) -> Table:
    crops = [image[:256, :256] for image in images]
    yield ["Noise", "remove_impulses", "best median"]
    for kind, amounts in ("salt_and_pepper", (0.15, 0.4, 0.7, 0.9)), ("random_impulse", (0.05, 0.2, 0.4)):
        for amount in amounts:
            noisy = with_noise(crops, kind=kind, amount=amount)
            medians = [mean_psnr(partial(filters.median, size=size), crops, noisy) for size in (3, 5, 7, 11)]
            yield [
                f"{kind} {amount:.0%}",
                mean_psnr(restoration.remove_impulses, crops, noisy),
                max(medians, key=float),
            ]


def identification(images: list[Array]) -> Table:
    cases = {
        "additive": [{"kind": kind, "sigma": sigma} for kind in ("gaussian", "uniform") for sigma in ADDITIVE_SIGMAS],
        "multiplicative": [
            {"kind": "multiplicative", "distribution": distribution, "sigma": sigma}
            for distribution in ("gaussian", "uniform")
            for sigma in MULTIPLICATIVE_SIGMAS
        ],
    }
    yield ["Method", *cases, "both", "published"]
    never_unknown = replace(DEFAULT_CLASSES, rejection=np.inf)
    fitted = replace(identify.fit_classes(images, rng=0), rejection=np.inf)
    methods = {
        "``dct``": ({}, ""),
        "``five_parameter``": ({"method": "five_parameter"}, ""),
        "the same, never unknown": ({"method": "five_parameter", "classes": never_unknown}, ""),
        "and fitted to these images": ({"method": "five_parameter", "classes": fitted}, "88, 94, 91"),
        "``normalized_std``": ({"method": "normalized_std"}, "100, 30, 65"),
    }
    for name, (options, published) in methods.items():
        rates = []
        for kind, noises in cases.items():
            noisy = (image for noise in noises for image in with_noise(images, **noise))
            rates.append(100 * np.mean([identify.noise_type(image, **options).kind == kind for image in noisy]))
        yield [name, *(f"{rate:.0f}" for rate in (*rates, np.mean(rates))), published]


def deconvolution(images: list[Array]) -> Table:
    clean, box = images[0][:256, :256].astype(np.float32), imnoise.psf.uniform(9)
    blurred = imnoise.blur(clean, box, boundary="periodic")
    observed = imnoise.add_noise(blurred, sigma=blurred.std() / 100, rng=0)
    yield ["Method", "ISNR, dB", "ms"]
    methods = {f"``deblur``, {name}": partial(restoration.deblur, quality=name) for name in ("best", "auto", "fast")}
    for name in "figueiredo_nowak", "wiener", "richardson_lucy", "landweber":
        methods[f"``{name}``"] = getattr(restoration, name)
    for label, method in methods.items():
        run = partial(method, observed, box, boundary="periodic")
        yield [label, f"{imnoise.metrics.isnr(clean, observed, run()):.2f}", f"{milliseconds(run, runs=1)[0]:.0f}"]
    peer_results = (sk.wiener(observed, box, balance, clip=False) for balance in np.logspace(-5, 0, 16))
    tuned = max(imnoise.metrics.isnr(clean, observed, result) for result in peer_results)
    yield ["scikit-image's Wiener, tuned on the truth", f"{tuned:.2f}", ""]


def blind(_: list[Array]) -> Table:
    """Score ``denoise`` on photographs that none of its weights was trained on."""
    photographs = [
        getattr(data, name)()[:300, :400] for name in ("chelsea", "coffee", "rocket", "immunohistochemistry")
    ]
    noises: dict[str, dict[str, object]] = {
        "Gaussian, sigma 20": {"sigma": 20},
        "photons, gain 3": {"kind": "poisson", "gain": 3},
        "speckle, 8 looks": {"kind": "speckle", "looks": 8},
        "salt and pepper, 20%": {"kind": "salt_and_pepper", "amount": 0.2},
    }

    def tuned_peer(clean: Array, noisy: Array) -> float:
        x, level = noisy.astype(np.float32), float(np.std(noisy - clean.astype(np.float32)))
        results = [sk.denoise_nl_means(x, 5, 6, k * level, sigma=level, channel_axis=-1) for k in (0.4, 0.6, 0.8)]
        results += [sk.denoise_tv_chambolle(x, k * level, channel_axis=-1) for k in (0.5, 0.8, 1.2)]
        results += [ndimage.median_filter(x, (size, size, 1)) for size in (3, 5)]
        return max(imnoise.metrics.psnr(clean, result) for result in results)

    yield ["Noise", "noisy", "denoise", "denoise, fast", "the best peer, tuned on the truth"]
    for name, noise in noises.items():
        noisy = with_noise(photographs, **noise)
        methods = np.asarray, imnoise.denoise, partial(imnoise.denoise, quality="fast")
        peer = np.mean(list(map(tuned_peer, photographs, noisy)))
        yield [name, *(mean_psnr(method, photographs, noisy) for method in methods), f"{peer:.2f}"]


def real_noise(folders: list[Path]) -> Table:
    def blind_peer(image: Array) -> Array:
        axis = -1 if image.ndim == 3 else None
        sigma = float(np.mean(sk.estimate_sigma(image, channel_axis=axis)))
        return sk.denoise_nl_means(
            image.astype("f4"), 5, 5, 0.6 * sigma, sigma=sigma, preserve_range=True, channel_axis=axis
        )

    yield ["Set", "noisy", "denoise", "denoise, fast", "scikit-image, blind"]
    for folder in folders:
        clean, noisy = (read_folder(folder / name) for name in ("clean", "noisy"))
        methods = np.asarray, imnoise.denoise, partial(imnoise.denoise, quality="fast"), blind_peer
        yield [folder.name, *(mean_psnr(method, clean, noisy) for method in methods)]


def large_files(_: list[Array]) -> Table:
    scene = data.astronaut().astype(np.uint16) * 200 + 1000
    jobs = [
        ("denoise --quality fast", 4000, 6000),
        ("denoise", 4000, 6000),
        ("deblur --psf disk:9", 1200, 1700),
        ("deblur --psf disk:9", 4000, 6000),
    ]
    yield ["Command", "megapixels", "seconds", "peak MB"]
    for command, height, width in jobs:
        image = mirrored_to(scene, height, width)
        image = imnoise.blur(image, imnoise.psf.disk(9)) if "deblur" in command else image
        with tempfile.TemporaryDirectory() as folder:
            imnoise.io.imwrite(f"{folder}/in.tif", imnoise.add_noise(image, "poisson", gain=100, rng=0))
            # The child reports its own peak, because the one that wait4 gives includes this process's.
            code = "import imnoise._cli as c; assert not c.main(); print(open('/proc/self/status').read())"
            start = time.perf_counter()
            output = subprocess.check_output(
                [sys.executable, "-c", code, *command.split(), "in.tif", "out.tif"], cwd=folder, text=True
            )
            elapsed = time.perf_counter() - start
        peak = int(output.split("VmHWM:")[1].split()[0]) / 1024
        yield [f"``{command}``", f"{height * width / 1e6:.1f}", f"{elapsed:.0f}", f"{peak:.0f}"]


def growth(images: list[Array]) -> Table:
    """Measure how time and memory grow from 1 to 10 megapixels."""
    box = imnoise.psf.uniform(9)
    methods = {
        "``denoise``, fast": partial(imnoise.denoise, quality="fast"),
        "``nl_means``": restoration.nl_means,
        "``wavelet.denoise``": wavelet.denoise,
        "``median``, 7": partial(filters.median, size=7),
        "``remove_impulses``": restoration.remove_impulses,
        "``lee``": restoration.lee,
        "``richardson_lucy``, 5 steps": partial(restoration.richardson_lucy, psf=box, num_iter=5),
        "``add_noise``": partial(imnoise.add_noise, sigma=9),
    }
    squares = [noisy_square(images, side).astype(np.float32) for side in (1024, 3238)]
    yield ["Method", "ms, 1 MP", "ms, 10 MP", "MB, 1 MP", "MB, 10 MP"]
    for name, method in methods.items():
        jobs = [partial(method, square) for square in squares]
        yield [name, *(f"{value:.0f}" for value in (*milliseconds(*jobs, runs=3), *map(peak_megabytes, jobs)))]


def faint_sources(_: list[Array]) -> Table:
    """Measure the percentage of a faint star's flux that each method keeps."""
    peaks, spots = (1, 2, 3, 5, 10, 30), np.zeros((384, 384))
    spots[16::32, 16::32] = 1
    stars = ndimage.gaussian_filter(spots, 1.5)
    apertures = ndimage.distance_transform_edt(1 - spots) <= 4
    stars /= stars.max()
    noise = np.random.default_rng(0).standard_normal(spots.shape)
    methods = {"``denoise``": imnoise.denoise, "``bm3d``": restoration.bm3d, "``nl_means``": restoration.nl_means}
    yield ["Peak, in sigmas of the noise", *peaks]
    for name, method in methods.items():
        kept = [
            (method(100 + peak * stars + noise) - 100)[apertures].sum() / (peak * stars + noise)[apertures].sum()
            for peak in peaks
        ]
        yield [name, *(f"{100 * share:.0f}" for share in kept)]


def series(images: list[Array]) -> Table:
    """Denoise a diffusion MRI series of 65 volumes: a phantom with fibres whose direction turns smoothly."""
    from dipy.denoise.localpca import mppca

    rng, shape = np.random.default_rng(0), (20, 32, 32)
    gradients = rng.normal(size=(64, 3))
    fibres = ndimage.gaussian_filter(rng.normal(size=(*shape, 3)), (3, 3, 3, 0))
    cosines = fibres @ gradients.T / np.linalg.norm(fibres, axis=-1)[..., None] / np.linalg.norm(gradients, axis=1)
    weighted = np.pad(np.exp(-0.4 - 1.3 * cosines**2), [(0, 0)] * 3 + [(1, 0)], constant_values=1)
    clean = (imnoise.data.phantom(shape)[..., None] + 20.0) * weighted
    noisy = rng.normal(clean, 8).astype(np.float32)
    yield ["Method", "ISNR, dB", "ms"]
    for name, method, runs in ("``low_rank``", restoration.low_rank, 3), ("DIPY's ``mppca``", mppca, 1):
        results: list[Array] = []
        with threadpool_limits(1, "blas"):  # More threads slow both down, because the matrices are small.
            (elapsed,) = milliseconds(lambda method=method, results=results: results.append(method(noisy)), runs=runs)
        yield [name, f"{imnoise.metrics.isnr(clean, noisy, results[0]):.2f}", f"{elapsed:.0f}"]


def stacks(folders: list[Path]) -> Table:
    """Denoise each clean film or volume, with white noise of sigma 20 added, alone and together."""
    yield ["Film or volume", "shape", "alone", "together", "together, fast", "ms alone", "ms together", "ms fast"]
    for folder, letter in zip(folders, "TZ", strict=False):
        for path in sorted(folder.glob("*.npz")):
            clean = np.load(path)["clean"]
            noisy, rest = with_noise([clean.astype(np.float32)], sigma=20), "YXS"[: clean.ndim - 1]
            methods = [
                partial(imnoise.denoise, axes=f"T{rest}", redundancy=False),
                *(partial(imnoise.denoise, axes=letter + rest, quality=quality) for quality in ("auto", "fast")),
            ]
            times = milliseconds(*(partial(method, *noisy) for method in methods), runs=3)
            scores = [mean_psnr(method, [clean], noisy) for method in methods]
            yield [path.stem, " x ".join(map(str, clean.shape)), *scores, *(f"{elapsed:.0f}" for elapsed in times)]


def draw_chart(rows: list[list[object]], path: Path) -> None:
    """Give each method a row, so that no labels can overlap."""
    ordered = sorted(rows[1:], key=lambda row: float(str(row[2])))
    names = [str(row[0]) for row in ordered]
    colours = ["tab:gray" if name.startswith(("OpenCV", "scikit")) else "tab:blue" for name in names]
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    labels = {2: "PSNR at sigma 25, in dB (higher is better)", 4: "milliseconds for 512 x 512"}
    for ax, (column, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        ax.scatter([float(str(row[column])) for row in ordered], names, color=colours, zorder=2)
        ax.set(xlabel=label, xscale="log" if column == 4 else "linear")
        ax.grid(color="0.92")
    figure.savefig(path, dpi=110)


def read_folder(folder: Path) -> list[Array]:
    return [imnoise.io.imread(path) for path in sorted(folder.iterdir()) if path.is_file()]


def main() -> None:
    table_functions = (
        blind,
        denoisers,
        nl_means,
        impulses,
        identification,
        deconvolution,
        large_files,
        growth,
        faint_sources,
        series,
    )
    names = [*(function.__name__ for function in table_functions), "instruction_sets", "real_noise", "stacks"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="clean 8-bit images; colour is turned to grey")
    parser.add_argument("--pairs", type=Path, nargs="+", default=[], help="folders that each hold noisy/ and clean/")
    parser.add_argument("--stacks", type=Path, nargs=2, default=[], help="a folder of films, and one of volumes")
    parser.add_argument("--only", nargs="+", choices=[*names, "speed"], default=names, help="the tables to make")
    parser.add_argument("--output", type=Path, help="a folder for the tables and the chart")
    options = parser.parse_args()
    images = [grey(image) for image in read_folder(options.folder)]
    if not images or any(image.dtype != np.uint8 for image in images):
        parser.error(f"{options.folder} must hold 8-bit images")
    tables = {function.__name__: function(images) for function in (*table_functions, speed)}
    tables |= {"instruction_sets": instruction_set_speeds(options.folder), "real_noise": real_noise(options.pairs)}
    tables["stacks"] = stacks(options.stacks)
    for name in options.only:
        rows = list(tables[name])
        csv.writer(sys.stdout).writerows(rows)
        sys.stdout.flush()
        if options.output and len(rows) > 1:
            with open(options.output / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
            if name == "denoisers":
                draw_chart(rows, options.output / "chart.png")


if __name__ == "__main__":
    main()
