"""Kriging averaged over several fitted models, with a sigma that follows the local errors."""

from mapping.models.averaging.model import AveragedVariogram

__all__ = ["AveragedVariogram"]
