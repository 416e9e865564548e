"""Runs tests on a cell: commands the PLC, guards the room, judges and keeps the evidence."""
