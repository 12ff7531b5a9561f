"""Coordinate systems, vector layers, rasters and background velocity models.

PROJ, GDAL, GEOS and HDF5 are imported where they are used, so that reading a CSV file loads none.
"""
