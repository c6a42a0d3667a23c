"""What of deploy/ can be run with no container engine. .ci/run installs the pinned versions."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
import yaml

from tests import examples as e
from tests.processes import Installation
from tests.shared import unavailable

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.slow
def test_the_compose_files_commands_run_under_roles_that_cannot_touch_the_triggers(
    own_postgres, postgres_programs, tmp_path
):
    passwords = {"OWNER_PASSWORD": "a", "SERVICE_PASSWORD": "b"}
    psql = [postgres_programs / "psql", "-qX", "-h", own_postgres, "-U", "postgres"]
    subprocess.run([*psql, "-f", DEPLOY / "roles.sql"], env=os.environ | passwords, check=True)
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]

    def url_of(name):
        url = re.sub(
            r"\$\{(\w+):\?}",
            lambda m: passwords[m[1]],
            services[name]["environment"]["SUFFICE_DATABASE_URL"],
        )
        return f"{url.replace('@database/', '@/')}?host={own_postgres}"

    with Installation(home=tmp_path, database_url=url_of("server")) as installation:
        assert "as the database's owner" in installation.run("migrate").stderr
        assert (
            installation.run(
                *services["migrate"]["command"], database_url=url_of("migrate")
            ).returncode
            == 0
        )
        installation.start(*services["worker"]["command"], database_url=url_of("worker"))
        server = installation.start(
            *services["server"]["command"], "--host", "127.0.0.1", "--port", 0, workers=0
        )
        client = installation.client(server, installation.token())
        client.post("/studies", json=e.plan(e.DROP))
        client.post("/studies/s/measurements", json=e.drops(60))
        assert client.get("/studies/s?wait=180").json()["decision"] == "pass"
        probe = services["server"]["healthcheck"]["test"][-1].replace(
            "http://127.0.0.1:8000", server.url
        )
        subprocess.run([sys.executable, "-c", probe], env={"no_proxy": "*"}, check=True)

    with psycopg.connect(url_of("server"), autocommit=True) as service:
        for statement in (
            "DELETE FROM measurements",
            "UPDATE entries SET actor = 'x'",
            "TRUNCATE entries CASCADE",
            "DROP TRIGGER entries_no_delete ON entries",
            "ALTER TABLE entries DISABLE TRIGGER ALL",
            "DROP TABLE measurements CASCADE",
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger"
            " LANGUAGE plpgsql AS 'BEGIN END'",
            "CREATE TEMPORARY TABLE entries (x int)",
            "SET session_replication_role = replica",
            "SET ROLE suffice_owner",
        ):
            with pytest.raises(psycopg.Error, match=r"append-only|permission denied|must be owner"):
                service.execute(statement)


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        unavailable("systemd-analyze is not installed")
    unit = tmp_path / "suffice.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/suffice", sys.prefix))
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (checked.returncode, unit.name in checked.stderr) == (0, False), checked.stderr
