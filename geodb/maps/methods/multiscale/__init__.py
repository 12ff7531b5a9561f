"""Simulated maps whose coarse cells are refined where it matters."""
