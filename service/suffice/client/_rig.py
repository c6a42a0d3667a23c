"""What a rig's program calls."""

import atexit
import os
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self
from urllib.parse import urlencode

from ._plain import plain, plain_record
from ._sender import Sender, warn
from ._server import ForbiddenError, RefusedError, Server, UnknownError
from ._spool import MEASUREMENTS, ClientError, Parked, Spool

_CLOSING_SECONDS = 10.0


class Rig:
    """Logs to one study. Every record is on this machine's disk before the call returns.

    `url`, `token` and `spool` default to SUFFICE_URL, SUFFICE_TOKEN and SUFFICE_SPOOL.
    """

    def __init__(
        self,
        study: str,
        *,
        station: str | None = None,
        url: str | None = None,
        token: str | None = None,
        spool: "str | os.PathLike[str] | None" = None,
    ) -> None:
        token = token or os.environ.get("SUFFICE_TOKEN")
        if not token:
            raise ClientError("give a token, or set SUFFICE_TOKEN")
        url = url or os.environ.get("SUFFICE_URL") or "http://127.0.0.1:8000"
        spool = spool or os.environ.get("SUFFICE_SPOOL") or "~/.suffice/spool.db"
        self._server = Server(url, token, study)
        self._spool = Spool(os.path.expanduser(spool), study)
        # The numbering belongs to the spool, so by default the name does too.
        self._station = station or f"rig-{self._spool.id}"
        self._sender = Sender(self._spool, self._server, self._station)
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add(self, route: str, records: list[dict[str, Any]]) -> list[str]:
        ids = self._spool.add(route, records, self._station)
        self._sender.wake()
        return ids

    def measure(self, item: str, subject: str | int, **fields: Any) -> str:
        """Logs one measurement and returns its id. `fields` are those of the API, such as `value`.

        With an `id` of your own, logging the same thing again is harmless.
        """
        return self.measure_all([{"item": item, "subject": subject, **fields}])[0]

    def measure_all(self, measurements: Iterable[Mapping[str, Any]]) -> list[str]:
        """Logs all of them or, if the process dies meanwhile, none."""
        return self._add(MEASUREMENTS, list(map(plain_record, measurements)))

    @contextmanager
    def device_test(
        self,
        subject: str | int,
        items: Iterable[str],
        *,
        condition: str | None = None,
        overdue_after: int = 86_400,
    ) -> Iterator["DeviceTest"]:
        """Declares a run, and closes it when the block ends or aborts it if the block raises."""
        cells = [
            {"item": i, "condition": condition}
            for i in ([items] if isinstance(items, str) else items)
        ]
        declaration = {"subject": subject, "cells": cells, "overdue_after": overdue_after}
        [test] = self._add("device-tests", [plain(declaration)])
        ending = {"id": test, "outcome": "closed"}
        try:
            yield DeviceTest(self, test, subject, condition)
        except BaseException as error:
            ending |= {"outcome": "aborted", "reason": ascii(error)[:500]}
            raise
        finally:
            self._add("device-test-ends", [ending])

    def flush(self, timeout: float = 30) -> bool:
        """Waits until every record is sent or parked. False if the time ran out first."""
        deadline = time.monotonic() + timeout
        if not self._sender.flush(timeout):
            return False
        with suppress(ClientError):  # While the server is away, its receipts stand.
            if timeout > 0 and not self._sender.promises_hold():
                return self._sender.flush(deadline - time.monotonic())
        return True

    def _send_all(self, wait: float) -> None:
        flush, seconds = self._sender.flush, max(wait, 5)
        if not (flush(seconds) and (self._sender.promises_hold() or flush(seconds))):
            trouble = self._sender.trouble or "no answer yet"
            raise ClientError(f"records are still unsent: {trouble}")

    def next_steps(
        self, *, item: str | None = None, condition: str | None = None, wait: float = 30
    ) -> list[dict[str, Any]]:
        """What to test now, the most useful first: `item`, `condition`, `subject` and `effort`.

        No other station is sent to these subjects. Only an empty list waits for an assessment,
        since that could bring more to test.
        """
        self._send_all(wait)
        asked = {"station": self._station, "item": item, "condition": condition}
        path = "/next?" + urlencode({name: value for name, value in asked.items() if value})
        reply = self._server.ask(path, expect="steps", timeout=wait + 30)
        if reply["pending"] and not reply["steps"]:
            self.status(wait)
            reply = self._server.ask(path, expect="steps", timeout=wait + 30)
        steps: list[dict[str, Any]] = reply["steps"]
        return steps

    def status(self, wait: float = 30) -> dict[str, Any]:
        """The study's status, once this rig's records are in it. Else it raises ClientError."""
        self._send_all(wait)
        status: dict[str, Any] = self._server.ask(
            f"?wait={wait:f}", expect="decision", timeout=wait + 30
        )
        return status

    def decision(self, wait: float = 30) -> str:
        """The study's, but `held` in place of `pass` while a record is parked or astray here."""
        status = self.status(wait)
        decision: str = status["decision"]
        if decision not in ("pass", "complete"):
            return decision
        self._spool.settle([one.id for one in self.parked() if _is_answered(one, status)])
        astray = self.astray()
        for study, count in astray.items():
            warn(
                f"the spool holds records for the study {study!r}, which the server does not know: "
                f"{count}. Move them here with Rig.adopt, or with python -m suffice.client move"
            )
        return "held" if astray or self.parked() else decision

    def should_stop(self, wait: float = 30) -> bool:
        """Whether more devices would be of no use. That is no pass: ask `decision` for that."""
        return self.decision(wait) != "continue"

    def cells_needing_devices(self, wait: float = 30) -> list[tuple[str, str]]:
        """As (item, condition)."""
        cells = self.status(wait)["items"]
        return [(c["item"], c["condition"]) for c in cells if c["decision"] == "continue"]

    def parked(self) -> list[Parked]:
        return self._spool.parked()

    def retry_parked(self) -> None:
        """Sends them again as they are, as after an amendment that adds their item."""
        self._spool.unpark()
        self._sender.wake()

    def dismiss(
        self, reason: str, ids: Collection[str] | None = None, *, study: str | None = None
    ) -> int:
        """Gives up the parked records, or those with `ids`, or the unsent ones of another `study`.

        Each is logged with the reason, and a reading among them is a doubt for a person to answer.
        """
        count = self._spool.dismiss(reason, [ids] if isinstance(ids, str) else ids, study)
        self._sender.wake()
        return count

    def astray(self) -> dict[str, int]:
        """How many records wait in this spool for each study that the server does not know."""
        found: dict[str, int] = {}
        for study, count, was_known in self._spool.others_waiting():
            try:
                self._server.of(study).ask("/checkpoint", expect="", timeout=30)
            except ForbiddenError:  # A key that is limited to some studies is told of no other.
                found |= {} if was_known else {study: count}
            except (UnknownError, RefusedError):
                found[study] = count
        return found

    def adopt(self, study: str) -> int:
        """Moves here the unsent records that were spooled under another study's key."""
        count = self._spool.adopt(study)
        self._sender.wake()
        return count

    def save_receipts(self, path: "str | os.PathLike[str]", *, since_loss: bool = False) -> None:
        """For `suffice verify --checkpoint`. With `since_loss`, only those of the present log."""
        with open(path, "w", encoding="utf-8") as file:
            file.writelines(
                f"{receipt}\n" for receipt in self._spool.receipts(since_loss=since_loss)
            )

    def close(self, timeout: float = _CLOSING_SECONDS) -> None:
        """Tries for a while to send what is left. The next Rig on this spool sends the rest."""
        atexit.unregister(self.close)
        if not self.flush(timeout):
            warn(f"records left in the spool, to be sent next time: {len(self._spool.pending())}")
        if parked := self.parked():
            warn(f"records that are parked: {len(parked)}; the first because {parked[0].reason}")
        self._sender.stop()


def _is_answered(parked: Parked, status: Mapping[str, Any]) -> bool:
    """Whether a person has accounted for it in the log: as a doubt, a gap or a concession."""
    station, number = parked.record.get("station"), parked.record.get("sequence")
    return number is not None and (
        any(parked.id in (r["measurements"] or ()) for r in status.get("doubt_reviews", ()))
        or any(
            r["station"] == station and r["first"] <= number <= r["last"]
            for r in status["gap_reviews"]
        )
        or any(
            (c.get("station"), c.get("sequence")) == (station, number)
            for c in status["concessions"]
        )
    )


class DeviceTest:
    """A run that `Rig.device_test` has declared."""

    def __init__(self, rig: Rig, test: str, subject: str | int, condition: str | None) -> None:
        self.id = test
        self._rig, self._subject, self._condition = rig, subject, condition

    def measure(self, item: str, **fields: Any) -> str:
        of_test = {"condition": self._condition, "device_test": self.id}
        return self._rig.measure(item, self._subject, **of_test | fields)
