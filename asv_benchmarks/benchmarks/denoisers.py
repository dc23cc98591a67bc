import imnoise

from .common import SIGMA, Restoration, grid

NL_MEANS = {
    "default": {},
    "pixel 7/21": {"mode": "pixel", "patch_size": 7, "window_size": 21},
    "plain": {"weighting": "plain"},
}


class NLMeans(Restoration):
    params = grid(*NL_MEANS)

    def run(self, variant: str, workers: int) -> object:
        return imnoise.restoration.nl_means(self.image, SIGMA, workers=workers, **NL_MEANS[variant])
