"""Estimate a variogram from data: by lag bins, by least squares or by likelihood."""
