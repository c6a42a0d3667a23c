"""People, keys, roles and who may do what."""
