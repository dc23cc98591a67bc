import ctypes
import os
import re
import subprocess
import sys
import textwrap
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from scipy import ndimage, signal

import imnoise


def run_python(code, timeout=120, cwd=None, **environment):
    """The output of a fresh interpreter, which must succeed."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    env = os.environ | environment
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=env, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # of glibc's malloc.h


def peak_memory(call):
    """By how many bytes the process grows during a call. Unlike tracemalloc, this sees what C allocates."""
    status, library = Path("/proc/self/status"), ctypes.CDLL(None)
    if not status.exists() or not hasattr(library, "malloc_trim") or "ASAN_OPTIONS" in os.environ:
        pytest.skip("reads the peak of Linux's process table, with glibc's own allocator")

    def peak():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])

    library.malloc_trim(0)  # or the call would hide in pages that were freed before it
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = peak()
    library.mallopt(MMAP_THRESHOLD, 1 << 17)  # or the peak would depend on the gaps that earlier tests left in the heap
    try:
        call()
    finally:
        library.mallopt(MMAP_THRESHOLD, 1 << 25)
        library.mallopt(TRIM_THRESHOLD, 1 << 26)
    return peak() - before


@cache
def photograph(color=False):
    image = skimage.data.astronaut()[20:276, 100:356] if color else skimage.data.camera()[64:320, 128:384]
    image.flags.writeable = False
    return image


def with_noise(image, sigma, seed=0):
    return image + sigma * np.random.default_rng(seed).standard_normal(np.shape(image))


def ramp(shape, sigma=10, seed=0):
    """Noisy floats with a slope and an edge, mostly between 40 and 200."""
    position = sum(np.indices(shape)) / max(sum(shape) - len(shape), 1)
    return with_noise(70 + 50 * position + 50 * (position > 0.5), sigma, seed)


def psnr(clean, image):
    return imnoise.metrics.psnr(clean, image, data_range=255)


def speckled(*shape, dtype="u1"):
    """Values that a median filter changes."""
    return np.random.default_rng(0).integers(20, 120, shape).astype(dtype)


def pan(count=8, side=96, color=False, step=(1.3, 2.6)):
    """A film of a photograph that moves by ``step`` pixels a frame."""
    scene = photograph(color) / 1.0
    steps = [-t * np.array([*step, 0][: scene.ndim]) for t in range(count)]
    return np.stack([ndimage.shift(scene[20 : side + 80, 40 : side + 120], s)[:side, :side] for s in steps]).clip(
        0, 255
    )


def likeness(one, other):
    """The correlation of two PSFs, at the best shift."""
    return signal.correlate(one, other).max() / np.linalg.norm(one) / np.linalg.norm(other)
