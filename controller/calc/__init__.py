"""The arithmetic of the regulation, as pure functions."""
