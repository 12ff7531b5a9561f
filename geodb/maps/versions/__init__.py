"""What can be done with a stored version: read, compare, verify and sweep."""
