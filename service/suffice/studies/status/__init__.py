"""Reads where a study stands: its holds, its verdict, and each cell's history and records."""
