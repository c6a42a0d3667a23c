"""The use cases, in a package for each thing that a user does. See docs/architecture.md."""
