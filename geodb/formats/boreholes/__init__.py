"""File formats made for boreholes and soundings."""
