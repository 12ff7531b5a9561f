"""The ways to turn observations into a map, and the automatic choice among them."""
