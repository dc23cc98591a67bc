"""The command from start to end, which for a small picture is mostly the time to start."""

import subprocess
import sys
import tempfile
from pathlib import Path

import imnoise

from .common import SIGMA


class Command:
    param_names = ("files", "side")
    params = ((1, 16), (128, 512))
    timeout = 300

    def setup(self, files: int, side: int) -> None:
        self.folder = tempfile.TemporaryDirectory()
        Path(self.folder.name, "in").mkdir()
        clean = imnoise.data.dead_leaves((side, side), color=True)
        for seed in range(files):
            noisy = imnoise.add_noise(clean, sigma=SIGMA, rng=seed)
            imnoise.io.imwrite(Path(self.folder.name, "in", f"{seed}.png"), noisy)

    def teardown(self, files: int, side: int) -> None:
        self.folder.cleanup()

    def time_denoise(self, files: int, side: int) -> None:
        command = [sys.executable, "-m", "imnoise", "denoise", "in", "out", "--force"]
        subprocess.run(command, cwd=self.folder.name, check=True, capture_output=True)
