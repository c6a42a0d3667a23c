"""Has an installed `suffice` command serve, register, record, decide, export and verify."""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

PLAN = """
key = "s"
title = "Simulated forces"
items = [{ key = "force", kind = "continuous", unit = "N", lower = 8, upper = 12 }]
"""


def main(command: Path, folder: Path) -> None:
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SUFFICE_")}
    environment |= {"SUFFICE_HOME": str(folder), "SUFFICE_WORKERS": "1", "NO_PROXY": "127.0.0.1"}
    options = {"env": environment, "cwd": folder, "encoding": "utf-8"}

    def run(*arguments: str) -> str:
        return subprocess.check_output([command, *arguments], timeout=400, **options).strip()

    assert "serve" in run("--help")
    (folder / "plan.toml").write_text(PLAN)
    rng = random.Random(0)
    forces = [
        {"id": f"f{n}", "item": "force", "subject": f"D{n}", "value": rng.gauss(10, 0.1)}
        for n in range(40)
    ]
    token = environment["SUFFICE_TOKEN"] = run("key", "create", "Ada", "--role", "admin")
    key = run("rotate-signing-key")
    serve = [command, "serve", "--port", "0"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, **options) as server:
        try:
            url = environment["SUFFICE_URL"] = re.search(r"http://[^,]+", next(server.stdout))[0]
            run("study", "create", "plan.toml")
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False) as web:
                web.post("/api/v1/studies/s/measurements", json=forces).raise_for_status()
                status = json.loads(run("status", "s", "--wait", "300", "--json"))
                assert status["decision"] == "pass", status
                for path in ("/studies/s", "/api/v1/studies/s/report", "/openapi.json", "/metrics"):
                    web.get(path).raise_for_status()
            run("export", "s", "-o", "s.zip")
        finally:
            server.terminate()
    assert server.returncode == 0, server.returncode
    run("verify", "s.zip", "--key", key, "--replay")
    print("It serves, registers, records, decides, exports and verifies.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).absolute(), Path(scratch))
