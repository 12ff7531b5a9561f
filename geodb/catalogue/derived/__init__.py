"""What is computed from the records: site values, flags, and observations for maps."""
