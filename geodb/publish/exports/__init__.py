"""Versions, layers and profiles as files. `registry` lists the formats."""
