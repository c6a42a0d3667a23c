"""An OpenID provider on loopback, from the package oidc-provider-mock. It can be told to err."""

import re
import threading
import warnings
from contextlib import contextmanager

import flask
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from werkzeug.serving import make_server

with warnings.catch_warnings(record=True):  # It uses parts of Authlib that are on their way out.
    import oidc_provider_mock
    from oidc_provider_mock._storage import storage

QUIET = pytest.mark.filterwarnings("ignore:get_jwt_config")


class Provider:
    def __init__(self):
        self.claims, self.signer, self.asked = {}, None, []
        """Claims to change in its ID tokens, None to drop one; and a wrong way to sign them."""
        app = oidc_provider_mock.app(require_nonce=True)
        app.after_request(self._edit)
        self.server = make_server("127.0.0.1", 0, app, threaded=True)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.settings = {"oidc_issuer": self.url, "oidc_client_id": "s", "oidc_client_secret": "x"}

    def _edit(self, response):
        self.asked.append(flask.request.values.to_dict())
        if response.mimetype == "text/html":  # Its form would fetch a style from another host.
            response.set_data(re.sub(r"<link[^>]*>", "", response.get_data(as_text=True)))
            response.set_data(b'<link rel="icon" href="data:,">' + response.get_data())
        elif "id_token" in (body := response.get_json(silent=True) or {}):
            claims = jwt.decode(body["id_token"], options={"verify_signature": False})
            claims = {name: v for name, v in (claims | self.claims).items() if v is not None}
            key, algorithm = {
                None: lambda: (storage.jwk.as_pem(is_private=True), "RS256"),
                "stranger": lambda: (rsa.generate_private_key(65537, 2048), "RS256"),
                "no one": lambda: (None, "none"),
            }[self.signer]()
            header = jwt.get_unverified_header(body["id_token"]) | {"alg": algorithm}
            body["id_token"] = jwt.encode(claims, key, algorithm, header)
            response.set_data(flask.json.dumps(body))
        return response


@contextmanager
def running_provider():
    provider = Provider()
    thread = threading.Thread(target=provider.server.serve_forever, args=(0.05,))
    thread.start()
    try:
        yield provider
    finally:
        provider.server.shutdown()
        thread.join()
        provider.server.server_close()
