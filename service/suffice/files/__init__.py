"""Readers for the files that people hand in."""
