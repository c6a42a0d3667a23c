"""Calls to a server's API."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx

from suffice._errors import Fault, SetupError, SufficeError
from suffice.notifications._trust import trusted_authorities

_TIMEOUT_SECONDS = 660  # Longer than the longest wait that a server grants.


def study_path(study: str) -> str:
    return f"/studies/{quote(study, safe='')}"


class Connection:
    def __init__(self, url: str, token: str | None, *, use_proxies: bool = True) -> None:
        token = (token or "").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise SetupError("set SUFFICE_TOKEN to a token from `suffice key create`")
        self._url = url.rstrip("/")
        self._client = httpx.Client(
            headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
            timeout=httpx.Timeout(_TIMEOUT_SECONDS, connect=10),
            trust_env=use_proxies,
            verify=trusted_authorities(),
        )

    def get(self, path: str, **query: Any) -> httpx.Response:
        return self._call("GET", path, params=query)

    def post(self, path: str, document: object) -> httpx.Response:
        # The server is left to name the field of whatever JSON cannot hold: a date, a NaN.
        return self._call("POST", path, content=json.dumps(document, default=str))

    def upload(self, path: str, data: bytes, query: dict[str, Any]) -> httpx.Response:
        headers = {"Content-Type": "application/octet-stream"}
        return self._call("POST", path, content=data, params=query, headers=headers)

    def download(self, path: str, file: Path) -> None:
        """The file appears whole or not at all."""
        draft = file.parent / f"{file.name}.part"
        try:
            with self._reply("GET", path, "application/zip") as response, draft.open("wb") as out:
                out.writelines(response.iter_bytes())
            draft.replace(file)
        except OSError as error:
            raise SetupError(f"cannot write {file}: {error.strerror}") from error
        finally:
            with suppress(OSError):
                draft.unlink()

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        with self._reply(method, path, "application/json", **options) as response:
            response.read()
            return response

    @contextmanager
    def _reply(
        self, method: str, path: str, expected: str, **options: Any
    ) -> Iterator[httpx.Response]:
        try:
            with self._client.stream(method, f"{self._url}/api/v1{path}", **options) as response:
                content_type = response.headers.get("content-type", "")
                if content_type.startswith("application/problem+json"):
                    problem = json.loads(response.read())
                    raise SufficeError(problem["detail"], [Fault(**f) for f in problem["errors"]])
                if not (response.is_success and content_type.startswith(expected)):
                    raise SetupError(
                        f"{self._url} answered {response.status_code}, but not as Suffice does; "
                        "check SUFFICE_URL"
                    )
                yield response
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise SetupError(
                f"cannot reach {self._url} ({error}); start `suffice serve`, or set SUFFICE_URL"
            ) from error
