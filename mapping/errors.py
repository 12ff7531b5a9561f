"""The error that this package raises for inputs it cannot use."""


class MappingError(ValueError):
    """The inputs allow no sound result. The message names the cause in a user's words."""


class TooFewSitesError(MappingError):
    """There are too few sites for the model that was asked for."""
