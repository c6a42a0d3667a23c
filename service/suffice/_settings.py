"""Settings, from `SUFFICE_*` environment variables."""

import os
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from platformdirs import user_data_path
from pydantic import Field, FilePath, PositiveInt, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from suffice._errors import SetupError


def is_private_channel(url: str) -> bool:
    """Whether no one on the network can read or change what is sent there."""
    parts = urlsplit(url)
    local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
    return local or (parts.scheme == "https" and bool(parts.hostname))


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SUFFICE_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: user_data_path("suffice", appauthor=False))
    database_url: str | None = Field(None, repr=False)
    url: str = "http://127.0.0.1:8000"
    token: str | None = Field(None, repr=False)
    workers: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 4), ge=0)
    integrity_seconds: PositiveInt = 60
    task_seconds: PositiveInt = 1800
    device_hold_seconds: PositiveInt = 86_400
    dask_address: str | None = None
    crosscheck_at_sign_off: bool = True
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    webhook_hosts: str = ""

    public_url: str | None = Field(None, pattern=r"^https?://[^/\s]+/?$")
    idle_seconds: PositiveInt = 1800
    lockout_tries: PositiveInt = 5
    lockout_seconds: PositiveInt = 900
    token_days: int | None = Field(None, ge=1, le=36_500)
    oidc_issuer: str | None = None
    oidc_client_id: str | None = Field(None, validate_default=True)
    oidc_client_secret: str | None = Field(None, repr=False)
    oidc_claim: str = "email"
    tsa_url: str | None = Field(None, pattern=r"^https?://\S+$", repr=False)
    tsa_cert: FilePath | None = None
    stamp_seconds: PositiveInt = 300

    max_body_bytes: PositiveInt = 10_000_000
    max_json_depth: int = Field(32, ge=4, le=200)
    max_batch: PositiveInt = 10_000
    max_file_bytes: PositiveInt = 50_000_000
    max_unpacked_bytes: PositiveInt = 500_000_000
    max_file_rows: PositiveInt = 500_000
    max_refusals_an_hour: PositiveInt = 100
    max_cells: PositiveInt = 2_000
    max_subjects: PositiveInt = 100_000
    max_participants: PositiveInt = 1_000
    max_problem_names: PositiveInt = 5_000
    max_problem_bound: PositiveInt = 20_000
    max_simulated_runs: PositiveInt = 100_000
    max_open_simulations: PositiveInt = 3

    @field_validator("oidc_issuer")
    @classmethod
    def _is_private(cls, url: str | None) -> str | None:
        if url and not is_private_channel(url):
            raise ValueError("should begin with https://")
        return url

    @field_validator("oidc_client_id")
    @classmethod
    def _comes_with_the_issuer(cls, client: str | None, others: ValidationInfo) -> str | None:
        if others.data.get("oidc_issuer") and not client:
            raise ValueError("is needed with SUFFICE_OIDC_ISSUER")
        return client


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise SetupError(f"SUFFICE_{str(first['loc'][0]).upper()}: {first['msg']}") from error
