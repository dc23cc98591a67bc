import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from imnoise._cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=200)
settings.load_profile("quick")


@dataclass
class PublicImages:
    folder: Path

    def __truediv__(self, part):
        if not (self.folder / part).exists():
            pytest.skip(f"the public test images lack {part}; docs/test_images.rst says where to get it")
        return self.folder / part


@pytest.fixture(scope="session")
def shared():
    """The folder of public test images, which are not ours to commit."""
    return PublicImages(
        Path(os.environ.get("IMNOISE_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
    )


@pytest.fixture
def median(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and returns what it said on its error stream."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code, said = main(["filter", "median", *map(str, arguments)]), capsys.readouterr().err
        assert code == status, said
        return said

    return run
