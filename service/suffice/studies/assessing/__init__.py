"""Hands stale cells to workers under leases, and logs what they find."""
