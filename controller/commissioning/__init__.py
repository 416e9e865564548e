"""Checks for a cell that is being connected: of its map, its readings and its outputs."""
