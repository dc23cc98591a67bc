"""Filter banks, and the shrinkage of their bands."""
