"""Methods that remove noise or blur of a known kind."""

from ._nl_means import nl_means
from ._patches import patch_similarity, patch_weight

__all__ = ["nl_means", "patch_similarity", "patch_weight"]
