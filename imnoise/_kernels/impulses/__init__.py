"""Finding and filling impulses."""
