"""Backs the installation up, and reports how it is doing."""
