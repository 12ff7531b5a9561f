"""A version's facts as small tables of text, for the terminal and for pages."""
