"""A simulated cell: physics, instruments, the PLC's own logic, a technician and the servers."""
