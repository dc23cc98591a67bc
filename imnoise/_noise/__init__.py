"""Find and describe noise. Import from the subpackages, each of which uses only those listed before it.

``spectrum`` describes correlated noise, and ``measure`` takes plain statistics. ``impulses`` finds and fills stuck
pixels, and ``stripes`` does the same for lines.
 ``model`` describes the noise, ``estimator`` works that description out, and ``stabilize`` evens the noise out.
"""
