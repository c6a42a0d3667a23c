"""A module for each kind of item, and what several of them share."""
