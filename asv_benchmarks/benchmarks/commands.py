"""The command from start to end, which for a small picture is mostly the time to start."""

import subprocess
import sys
import tempfile
from pathlib import Path

import imnoise
from imnoise._cli import main

from .common import SIGMA
from .stacks import pan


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


class Video:
    """The memory should not grow with the number of frames."""

    param_names = ("frames",)
    params = ((100, 1000),)
    timeout = 600

    def setup(self, frames: int) -> None:
        import av

        self.folder, clean = tempfile.TemporaryDirectory(), pan(96, 50)
        with av.open(f"{self.folder.name}/in.mkv", "w") as file:
            stream = file.add_stream("ffv1", 25, width=96, height=96, pix_fmt="gray")
            for index in range(frames):
                noisy = imnoise.add_noise(clean[index % 50], sigma=SIGMA, rng=index)
                file.mux(stream.encode(av.VideoFrame.from_ndarray(noisy, "gray")))
            file.mux(stream.encode(None))

    def teardown(self, frames: int) -> None:
        self.folder.cleanup()

    def time_denoise(self, frames: int) -> None:
        main(["denoise", f"{self.folder.name}/in.mkv", f"{self.folder.name}/out.mkv", "--force"])

    peakmem_denoise = time_denoise
