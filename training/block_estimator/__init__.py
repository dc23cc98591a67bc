"""Training the estimator that looks at 8x8 blocks."""
