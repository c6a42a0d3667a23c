"""What a server or worker writes to its standard error: JSON lines, or text at a terminal."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

from suffice._settings import Settings
from suffice.ledger._entries import time_text

_SECRETS = re.compile(
    r"(?<=suffice_)[\w-]{40,}|(?<=whsec_)[\w+/=]+|(?<=PRIVATE\+KEY\+)\S+"
    r"|(?<=\$argon2id\$)\S+|(?<=secret=)[^\s&]+"
    r"|(?<=token=)[^\s&]+|(?<=code=)[^\s&]+|(?<=password=)[^\s&]+|(?<=:)[^\s:/@]+(?=@)"
)


class _Formatter(logging.Formatter):
    """Nothing is meant to log a secret. This catches one that a library's error quotes."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": time_text(datetime.fromtimestamp(record.created, UTC)),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        line = {
            name: _SECRETS.sub("***", x) if isinstance(x, str) else x for name, x in line.items()
        }
        return json.dumps(line) if self._as_json else " ".join(map(str, line.values()))


def set_up_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    chosen = settings.log_format or ("text" if sys.stderr.isatty() else "json")
    handler.setFormatter(_Formatter(as_json=chosen == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("suffice").setLevel(settings.log_level.upper())
