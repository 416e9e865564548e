"""The vocabulary that the controller and the simulator share: signals, units, maps and files."""
