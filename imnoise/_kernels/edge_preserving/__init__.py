"""The bilateral filter, and total variation."""
