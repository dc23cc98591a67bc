"""Trains the networks of ``imnoise.restoration.cnn``. It is not part of the installed package."""
