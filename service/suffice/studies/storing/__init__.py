"""Finds a study, writes its entries with their rows, and reads a cell's records back."""
