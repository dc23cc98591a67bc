"""The guided means of a volume, against their formula."""

import numpy as np
import pytest
from helpers import ramp
from numpy.testing import assert_allclose

from imnoise._kernels import guided_means


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (1, 5, 19, 70), (3, 18, 4, 9)])
@pytest.mark.parametrize("has_map", [False, True])
def test_the_guide_moves_towards_the_mean_of_its_like(shape, has_map):
    rng = np.random.default_rng(0)
    noisy, guide, means = (ramp(shape, sigma, sigma) for sigma in (10, 3, 2))
    scales, offsets = rng.uniform(0.03, 0.1, (2, shape[0])), np.r_[[[0, 0, 0]], rng.integers(-3, 4, (20, 3))]
    precisions = np.float32(rng.uniform(0.5, 2, (1, *shape[1:]))) if has_map else None

    def at(values, offset):
        padded = np.pad(values, [(0, 0), *[(3, 3)] * 3], "symmetric")
        return np.roll(padded, -offset, (1, 2, 3))[:, 3:-3, 3:-3, 3:-3]

    total, weighted = 0, 0
    for offset in offsets:
        steps = np.array([at(guide, offset) - guide, at(means, offset) - means]) * scales[..., None, None, None]
        weight = np.maximum(1 - np.sum(steps**2, (0, 1)) * (precisions if has_map else 1), 0) ** 4
        total, weighted = total + weight, weighted + weight * at(noisy, offset)
    expected = guide + 0.7 * total / (total + 4) * (weighted / total - guide)

    result, settings = np.empty(shape), {"most_share": 0.7, "half_count": 4, "workers": 2}
    guided_means.move_towards_means(
        noisy, guide, means, result, scales=scales, precisions=precisions, offsets=offsets, **settings
    )
    assert_allclose(result, expected, atol=1e-3)
