"""The one exception that users are meant to see."""


class FitError(ValueError):
    """The input cannot be fitted. The message gives the cause and the remedy in plain words."""
