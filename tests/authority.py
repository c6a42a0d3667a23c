"""A time-stamp authority on loopback: `openssl ts`, with a root and a certificate of its own."""

import shutil
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.shared import unavailable

CONFIG = """
[tsa]
default_tsa = ours
[ours]
serial = serial
signer_cert = tsa.pem
signer_key = tsa.key
signer_digest = sha256
default_policy = 1.2.3.4.1
digests = sha256
ess_cert_id_alg = sha256
"""
NEW_KEY = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"


def openssl(arguments, folder):
    command = ["openssl", *arguments.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


class Authority:
    def __init__(self, folder):
        if not shutil.which("openssl"):
            unavailable("there is no openssl on the PATH")
        self.folder, self.root, self._lock = folder, folder / "root.pem", threading.Lock()
        (folder / "tsa.cnf").write_text(CONFIG)
        openssl(f"{NEW_KEY} -subj /CN=Root -keyout root.key -out root.pem", folder)
        openssl(
            f"{NEW_KEY} -subj /CN=Stamps -keyout tsa.key -out tsa.pem -CA root.pem -CAkey root.key"
            " -addext extendedKeyUsage=critical,timeStamping -addext basicConstraints=CA:false",
            folder,
        )
        self.answer = self.stamp
        """A test puts something else here to make it fail. None answers with a 503."""

    def stamp(self, request):
        with self._lock:
            (self.folder / "request").write_bytes(request)
            return openssl("ts -reply -config tsa.cnf -queryfile request", self.folder)


@contextmanager
def running_authority(folder):
    authority = Authority(folder)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            reply = authority.answer(self.rfile.read(int(self.headers["content-length"])))
            self.send_response(503 if reply is None else 200)
            self.end_headers()
            self.wfile.write(reply or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        authority.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield authority
        finally:
            server.shutdown()
