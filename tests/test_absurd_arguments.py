"""Absurd arguments are refused or cut down, within a cap on memory and time."""

import os
import sys

import pytest
from helpers import run_python

SCRIPT = """
    import inspect, resource, sys, warnings
    from operator import attrgetter
    import numpy as np, scipy.fft, scipy.ndimage, pywt, imnoise
    from contract_cases import CASES

    image = imnoise.add_noise(imnoise.data.dead_leaves((24, 24)), sigma=9, rng=0)
    imnoise.denoise(image)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 1_500_000_000,) * 2)
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "the result left the input's range")
    tried = 0
    for name, case in CASES.items():
        function = attrgetter(name)(imnoise)
        # Iterations are asked for, can be watched, and stop on Ctrl-C.
        for argument in inspect.signature(function).parameters.keys() - {"num_iter", "start_iter", "image", "images"}:
            for value in 1000, 1_000_001, 10**30 + 1, 1e-30:
                def absurdly(*arguments, **keywords):
                    bound = inspect.signature(function).bind_partial(*arguments, **keywords)
                    bound.arguments[argument] = value
                    return function(*bound.args, **bound.kwargs)
                try:
                    result = case.call(absurdly, image, 1)
                    assert case.returns == "statistic" or np.isfinite(result).all(), "not finite"
                except (ValueError, TypeError):
                    pass
                except Exception as error:
                    print(name, argument, value, repr(error))
                tried += 1
    assert tried > 500
"""


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="caps the address space")
def test_every_argument_of_every_function():
    assert run_python(SCRIPT, timeout=240, cwd=os.path.dirname(__file__)) == ""
