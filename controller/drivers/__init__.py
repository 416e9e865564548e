"""Protocol drivers: bytes in, signals out."""
