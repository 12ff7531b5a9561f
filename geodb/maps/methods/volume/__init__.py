"""3D models of Vs."""
