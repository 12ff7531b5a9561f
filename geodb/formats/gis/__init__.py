"""Coordinate systems, vector layers, rasters and background velocity models."""
