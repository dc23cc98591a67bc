"""Local statistics, from which noise is measured."""
