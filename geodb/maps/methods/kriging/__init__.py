"""Maps that predict each place directly: kriging, conditioning and inverse distance."""
