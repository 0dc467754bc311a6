"""Reliability and disclosure rules."""
