from pathlib import Path

import pytest
from hypothesis import settings

from imnoise._cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=200)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of public test images, which are not ours to commit."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test images are not in ../shared/data")
    return folder


@pytest.fixture
def median(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and returns what it said on its error stream."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code, said = main(["filter", "median", *map(str, arguments)]), capsys.readouterr().err
        assert code == status, said
        return said

    return run
