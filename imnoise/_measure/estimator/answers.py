"""The estimator's classes, in the order of its outputs."""

# Speckle is "gamma" in intensity, "nakagami" in amplitude and "log_gamma" in decibels.
LAWS = ("none", "additive", "poisson", "multiplicative", "gamma", "nakagami", "log_gamma", "rician", "unknown")
IMPULSES = ("none", "salt_and_pepper", "random_impulse")
FLAGS = ("correlated", "varies_by_place", "unrelated_channels")
SPECTRUM_FLOOR = 0.01  # added to the relative variances before their logarithm: less counts as no noise
