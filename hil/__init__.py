"""Hardware-in-the-loop regression: the controller against the simulated cell, under faults."""
