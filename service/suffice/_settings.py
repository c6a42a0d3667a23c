"""Settings, from `SUFFICE_*` environment variables."""

import os
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import Field, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from suffice._errors import SetupError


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


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise SetupError(f"SUFFICE_{str(first['loc'][0]).upper()}: {first['msg']}") from error
