"""The one class of warning."""


class ImnoiseWarning(UserWarning):
    """The result may not be what you want. The message says why, and what to do about it."""
