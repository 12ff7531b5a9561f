"""Opens files within the size limits, and collects their errors and warnings."""
