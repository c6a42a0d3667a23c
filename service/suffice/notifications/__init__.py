"""Webhooks: who is told of what, and the outbox that sees each message through."""
