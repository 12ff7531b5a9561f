"""The table of each kind of log. Its related name is the `name` of a kind in `formats.logs`."""
