"""HTTP to the server. It follows no redirect, so the token goes nowhere else."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlsplit

from ._spool import ClientError

_FAULT_OF_THE_RECORD = (400, 409, 422)


class RefusedError(ClientError):
    """The server read the request, and will refuse it however often it is sent."""


class TooLargeError(RefusedError):
    """The server, or a proxy before it, takes no body of that size."""


class UnknownError(ClientError):
    """The server has no such study or route."""


class ForbiddenError(ClientError):
    """The token does not reach so far."""


class Server:
    def __init__(self, url: str, token: str, study: str) -> None:
        self._url, self._token = urlsplit(url), token.strip()
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise ClientError(f"the server's address should be like http://HOST:PORT, not {url!r}")
        self._path = f"{self._url.path.rstrip('/')}/api/v1/studies/{quote(study, safe='')}"

    def of(self, study: str) -> "Server":
        return Server(self._url.geturl(), self._token, study)

    def ask(self, path: str, body: str | None = None, *, expect: str, timeout: float) -> Any:
        """`expect` is a field of the right reply: a proxy's page must not pass for a receipt.

        With none, the reply is text.
        """
        import http.client  # It takes longer to import than all the rest of the client.

        secure = self._url.scheme == "https"
        connect = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            connection = connect(self._url.netloc, timeout=timeout)
            try:
                connection.connect()
                # A proxy may answer 413 and hang up while the body is still on its way.
                with suppress(BrokenPipeError, ConnectionResetError):
                    method = "GET" if body is None else "POST"
                    connection.request(method, self._path + path, body, headers)
                response = connection.getresponse()
                if response.status == 413:
                    raise TooLargeError(
                        f"{len(body or ''):,} bytes are too many for {self._url.netloc}"
                    )
                text = response.read()
                if not expect and response.status == 200:
                    return text.decode()
                reply = json.loads(text)
            finally:
                connection.close()
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise ClientError(f"no answer from Suffice at {self._url.netloc}: {error!r}") from error
        if isinstance(reply, dict) and response.status in (200, 201) and expect in reply:
            return reply
        if not (isinstance(reply, dict) and {"detail", "errors"} <= reply.keys()):
            raise ClientError(
                f"{self._url.netloc} answered {response.status}, but not as Suffice does"
            )
        # A wrong token or study is no fault of the record's, but a 404 that names a field is.
        refused = response.status in _FAULT_OF_THE_RECORD or (
            response.status == 404 and reply["errors"]
        )
        other = {403: ForbiddenError, 404: UnknownError}.get(response.status, ClientError)
        raise (RefusedError if refused else other)(reply["detail"])
