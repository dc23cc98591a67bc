"""Local filters that know nothing of the noise. Channels are filtered one by one unless a function says otherwise."""

from ._linear import convolve, gaussian, mean
from ._median import median
from ._switching import road, road_mean, switching_mean

__all__ = ["convolve", "gaussian", "mean", "median", "road", "road_mean", "switching_mean"]
