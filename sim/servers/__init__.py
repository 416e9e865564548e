"""Protocol servers that put a simulated cell behind any valid map."""
