"""Training the networks and the schedule of ``imnoise.deblur``."""
