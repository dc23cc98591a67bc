"""Training the networks of ``imnoise.restoration.cnn``."""
