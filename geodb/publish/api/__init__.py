"""REST routes that give files, pictures and tiles."""
