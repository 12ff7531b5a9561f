"""Estimate the cost of a recipe, run it, and store the result as a version."""
