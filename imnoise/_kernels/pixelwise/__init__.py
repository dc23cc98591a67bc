"""Maps of each pixel on its own."""
