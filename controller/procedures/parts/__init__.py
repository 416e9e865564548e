"""Phases and checks that several procedures share."""
