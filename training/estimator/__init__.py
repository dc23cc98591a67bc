"""Training the estimator of noise."""
