"""Workers and scheduled jobs."""
