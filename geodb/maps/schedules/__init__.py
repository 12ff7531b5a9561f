"""Scheduled runs: when they start, whether the result is published, and who is e-mailed."""
