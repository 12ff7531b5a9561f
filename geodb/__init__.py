"""GeoDB: a repository of shear-wave velocity profiles and the maps made from them."""

__version__ = "0.2.0"
