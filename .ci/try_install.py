"""Runs an installed `suffice` command's demo, which needs the migrations, templates and workers."""

import re
import subprocess
import sys
import time

import httpx


def main(command: str) -> None:
    arguments = [command, "serve", "--demo", "--port", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            matches = (
                re.search(r"(http://\S+)/sign-in\?token=(\S+)", line) for line in server.stdout
            )
            link, url, token = next(filter(None, matches)).group(0, 1, 2)
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as client:
                page = client.get(link, follow_redirects=True)
                assert "Simulated data" in page.text, page.text
                assert "Summative usability study" in client.get("/new-study").text
                deadline = time.monotonic() + 240
                status = "/api/v1/studies/demo-inhaler"
                while not all(c["assessed"]["n"] for c in client.get(status).json()["items"]):
                    assert time.monotonic() < deadline, "a cell was never assessed"
                    time.sleep(0.5)
        finally:
            server.terminate()
    assert server.returncode == 0, server.returncode
    print("The installed package serves, migrates and assesses.")


if __name__ == "__main__":
    main(sys.argv[1])
