"""Charts, the printable report, and the parts of a page that it shares with the dashboard."""
