"""The dashboard. Each page parses, calls a use case and renders. See docs/dashboard.md."""
