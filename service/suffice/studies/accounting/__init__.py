"""What people decide about the records: concessions, exclusions, problems and signatures."""
