"""What was released keeps working. ``released/calls.txt`` only ever grows."""

import inspect
import pickle
from operator import attrgetter
from pathlib import Path

from contract_cases import CASES, TAKE_NO_IMAGE

import imnoise

FOLDER = Path(__file__).parent / "released"


def calls(name):
    """Each parameter, with its position if it has one, and its default."""
    for index, parameter in enumerate(inspect.signature(attrgetter(name)(imnoise)).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{index}:"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}".replace(" ", "")
        yield f"{position}{parameter.name}{default}"


def test_released_calls_still_work():
    released = {name: rest for name, *rest in map(str.split, (FOLDER / "calls.txt").read_text().splitlines())}
    assert {*CASES, *TAKE_NO_IMAGE} <= released.keys(), "list new functions too"
    for name, parameters in released.items():
        assert set(calls(name)) == set(parameters), name


def test_stored_objects_still_open():
    stored = pickle.loads((FOLDER / "objects.pickle").read_bytes())
    clean = imnoise.data.dead_leaves((64, 64))
    noisy = imnoise.add_noise(clean, "poisson", gain=4, rng=0)
    assert "Poisson) noise of gain 4.18" in str(stored["report"])
    assert imnoise.metrics.isnr(clean, noisy, imnoise.denoise(noisy, noise=stored["report"].noise)) > 6
    assert stored["metadata"] == imnoise.io.Metadata(axes="YX", max_value=4095)
    assert stored["classes"] == imnoise.identify.NoiseClasses((0, 1, 0, 1, 1), (1, 0, 1, 0, 2), 0.5)


def test_a_seed_gives_the_noise_that_it_gave():
    assert imnoise.add_noise([[100] * 4], sigma=9, rng=0).tolist() == [[109, 95, 113, 100]]
