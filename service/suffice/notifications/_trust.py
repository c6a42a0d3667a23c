"""Whose certificates are believed when Suffice calls out."""

import ssl

import httpx


def trusted_authorities() -> ssl.SSLContext:
    """The public ones, the system's, where a company puts its own, and those in SSL_CERT_FILE."""
    context = httpx.create_ssl_context(trust_env=False)
    context.load_default_certs()
    return context
