"""Use cases: register a study, record measurements, assess cells, report the status."""
