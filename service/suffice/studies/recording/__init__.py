"""Takes in plans, measurements, device tests and files."""
