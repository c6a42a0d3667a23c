"""The Merkle tree, log entries and signed checkpoints. Knows no database."""
