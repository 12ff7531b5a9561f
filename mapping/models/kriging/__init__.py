"""Kriging with one variogram: from all sites, or from the nearest ones."""
