"""Suffice tells a team when its testing suffices. See docs/architecture.md for the layout."""
