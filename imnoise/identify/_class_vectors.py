"""The default classes of the five-parameter method. tools/fit_noise_classes.py writes this file."""

from ._chehdi import NoiseClasses

DEFAULT_CLASSES = NoiseClasses(
    additive=(0.1237, 0.8923, 0.114, 1.0411, 0.6571),
    multiplicative=(0.6948, 0.3278, 0.6901, 0.3398, 1.1874),
    rejection=1.9581,
)
