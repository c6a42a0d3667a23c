import gc
import os
import secrets
import shutil
from contextlib import closing, contextmanager, nullcontext

import psycopg
import pytest
from fastapi.testclient import TestClient
from hypothesis import settings as hypothesis_settings
from sqlalchemy import make_url

from suffice._settings import Settings
from suffice.access._keys import issue_key
from suffice.access._roles import Role
from suffice.api._app import create_api
from suffice.audit._verify import verify_export
from suffice.ledger._entries import SERVICE
from suffice.store._schema import migrate
from suffice.store._store import DATABASE_FILE, database_of, open_store
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.auditing._integrity import check_integrity
from suffice.web._dashboard import add_dashboard
from tests.processes import Installation
from tests.shared import unavailable

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

gc.set_threshold(100_000, 50, 100)  # Compiling PyMC's models makes a great many objects.

pytest_plugins = ["tests.machines"]

_REAL = {"installation", "arrive", "own_postgres", "small_disk"}
"""The fixtures that start processes, which makes a test slow."""

POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql:///postgres")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SUFFICE_")]:
        monkeypatch.delenv(name)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Sorts the tests into those of `make quick`, `make test` and `make thorough`.

    The longest go first, so that no core is left with one of them at the end.
    """
    for item in items:
        marked = item.get_closest_marker
        slow = any(map(marked, ("slow", "long", "thorough"))) or _REAL & set(item.fixturenames)
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        on_postgres = parameters.get("database_url") == "postgresql"
        if slow and on_postgres and not marked("only_postgresql"):
            item.add_marker(pytest.mark.thorough)
        if not on_postgres and not slow:
            item.add_marker(pytest.mark.quick)
    items.sort(key=lambda item: not item.get_closest_marker("long"))


def pytest_generate_tests(metafunc):
    """A test of storage runs on both databases, unless it is marked otherwise."""
    if "database_url" in metafunc.fixturenames:
        marked = metafunc.definition.get_closest_marker
        sorts = ["sqlite"] * (not marked("only_postgresql"))
        sorts += ["postgresql"] * (not marked("one_database"))
        metafunc.parametrize("database_url", sorts, indirect=True)


@contextmanager
def new_postgres_database(template=None):
    try:
        server = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=5)
    except psycopg.OperationalError:
        unavailable("no PostgreSQL answers; set TEST_POSTGRES_URL")
    name = f"suffice_test_{secrets.token_hex(6)}"
    with server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template or 'DEFAULT'}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def database_url(request):
    """None for SQLite in the home, or a PostgreSQL database made for this one test."""
    on_postgres, template = request.param == "postgresql", None
    if on_postgres and "store" in request.fixturenames:
        template = request.getfixturevalue("migrated_postgres")
    with new_postgres_database(template) if on_postgres else nullcontext() as url:
        yield url


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(home=tmp_path / "home", database_url=database_url)


def _migrate(home, url):
    with (
        closing(database_of(Settings(home=home, database_url=url))) as database,
        database.write() as connection,
    ):
        migrate(connection)


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """An SQLite file with the schema and no rows. Copying it is quicker than migrating."""
    _migrate(home := tmp_path_factory.mktemp("migrated"), None)
    return home / DATABASE_FILE


@pytest.fixture(scope="session")
def migrated_postgres(tmp_path_factory):
    """The name of such a database."""
    with new_postgres_database() as url:
        _migrate(tmp_path_factory.mktemp("migrated"), url)
        yield make_url(url).database


@pytest.fixture
def store(settings, migrated):
    if not (settings.database_url or settings.home.exists()):
        settings.home.mkdir(mode=0o700)
        shutil.copy(migrated, settings.home)
    with open_store(settings) as opened:
        yield opened


class Service:
    """The application in this process, with no workers: a test says when cells are assessed."""

    def __init__(self, store):
        self.store = store
        self.app = create_api(store, on_record=lambda _: None)
        add_dashboard(self.app)
        self.admin_token = self.token(Role.ADMIN, name="Ada")
        self.admin = self.client(self.admin_token)

    def token(self, role, studies=(), name="Someone"):
        return issue_key(self.store, SERVICE, name, role, studies)

    def client(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return TestClient(self.app, headers=headers)

    def register(self, plan):
        response = self.admin.post("/api/v1/studies", json=plan)
        assert response.status_code == 201, response.text
        return response.json()

    def post(self, records, study="s"):
        return self.admin.post(f"/api/v1/studies/{study}/measurements", json=records)

    def get(self, path, **query):
        response = self.admin.get(f"/api/v1{path}", params=query)
        assert response.status_code == 200, response.text
        return response

    def status(self, study="s"):
        return self.get(f"/studies/{study}").json()

    def entries(self, log="/studies/s", **wanted):
        page = self.get(f"{log}/log", limit=10_000, **wanted).json()
        return [row["entry"] for row in page["entries"]]

    def act(self, route, expected=201, /, study="s", **body):
        response = self.admin.post(f"/api/v1/studies/{study}/{route}", json=body)
        assert response.status_code == expected, response.text
        return response.json()

    def sign(self, action, expected=201, **fields):
        signing = {"action": action, "meaning": "approval", "token": self.admin_token}
        return self.act("signatures", expected, **signing | fields)

    def export(self):
        path = self.store.settings.home / "s.zip"
        path.write_bytes(self.get("/studies/s/export").content)
        return path

    def audit(self):
        """The tables match the log, and the offline verifier comes to the server's verdict."""
        assert [check.fault for check in check_integrity(self.store) if check.fault] == []
        found = verify_export(self.export(), self.store.signing_key.verifier, replay=True)
        verdict, status = found.verdict.model_dump(mode="json"), self.status()
        assert status["headline"].startswith(verdict.pop("headline"))
        assert verdict == {name: status[name] for name in verdict}

    def work(self, sort=Assessing):
        work = sort(self.store)
        for task in work.claims(None):
            work.finish(task, task.run())

    def assessed(self, study="s"):
        self.work()
        return self.status(study)

    def settled(self, records, study="s"):
        """The status once these records are stored and assessed."""
        response = self.post(records, study)
        assert response.status_code == 201, response.text
        return self.assessed(study)


@pytest.fixture
def service(store):
    return Service(store)


@pytest.fixture
def installation(settings):
    with Installation(home=settings.home, database_url=settings.database_url or "") as made:
        yield made
