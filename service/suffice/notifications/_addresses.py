"""Where a webhook may point. Whoever runs the server decides that, not an administrator."""

import httpx

from suffice._errors import InvalidError, quoted
from suffice._settings import Settings


def allowed_hosts(settings: Settings) -> list[str]:
    return settings.webhook_hosts.lower().replace(",", " ").split()


def allowed_url(text: str, settings: Settings) -> httpx.URL:
    """Parsed by the library that sends to it, so that the two cannot disagree on its host."""
    try:
        url = httpx.URL(text.strip())
        host = f"[{url.host}]" if ":" in url.host else url.host
    except (httpx.InvalidURL, ValueError) as error:
        raise InvalidError.at("url", f"{quoted(text)} is not an address") from error
    if url.scheme not in ("http", "https") or not host or url.userinfo:
        raise InvalidError.at("url", "should be like https://HOST/PATH, with no name or password")
    port = url.port or (443 if url.scheme == "https" else 80)
    if not {host, f"{host}:{port}"} & set(allowed_hosts(settings)):
        message = f"{quoted(host)} is not on the server's allow-list (SUFFICE_WEBHOOK_HOSTS)"
        raise InvalidError.at("url", message)
    return url
