"""`python -m suffice.client`: what a spool holds, and the ways to free it. See docs/client.md."""

import argparse
import json
import os
import sys
from collections.abc import Sequence

from ._rig import Rig
from ._spool import ClientError, Spool

_MOST_SHOWN = 20


def _parser() -> argparse.ArgumentParser:
    spool = argparse.ArgumentParser(add_help=False)
    where = "by default SUFFICE_SPOOL, or ~/.suffice/spool.db"
    spool.add_argument("--spool", metavar="FILE", default=argparse.SUPPRESS, help=where)
    parser = argparse.ArgumentParser(
        "python -m suffice.client", description="What a rig's spool holds.", parents=[spool]
    )
    commands = parser.add_subparsers(dest="command")

    def command(name: str, words: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=words, description=words, parents=[spool])

    show = command("show", "list what is pending and parked; the default")
    show.add_argument("--all", action="store_true", help="every such record, in full")
    send = command("send", "send what is pending, to SUFFICE_URL with SUFFICE_TOKEN")
    send.add_argument("study")
    send.add_argument("--retry", action="store_true", help="and what is parked")
    move = command("move", "move the unsent records of a mistyped study to the right one")
    move.add_argument("mistyped")
    move.add_argument("study")
    dismiss = command("dismiss", "give up parked records, which the study will log")
    dismiss.add_argument("study")
    dismiss.add_argument("ids", nargs="*", metavar="id", help="by default all")
    dismiss.add_argument("--reason", required=True)
    dismiss.add_argument("--of", metavar="MISTYPED", help="the unsent records of that study")
    return parser


def _show(path: str, *, in_full: bool) -> None:
    counts = Spool(path, "").counts()
    print(f"{path} holds {'these records' if counts else 'no record'}.")
    for study, states in counts.items():
        states = {"pending": 0, "parked": 0} | states
        print(f"{study!a}: {', '.join(f'{count} {state}' for state, count in states.items())}")
        spool = Spool(path, study)
        rows = [("parked", one.record, f" because {one.reason!a}") for one in spool.parked()]
        rows += [("pending", json.loads(one.body), "") for one in spool.pending()]
        for state, record, why in rows if in_full else rows[:_MOST_SHOWN]:
            names = record if in_full else [n for n in ("id", "item", "subject") if n in record]
            print(f"  {state} {json.dumps({name: record[name] for name in names})}{why}")
        if rows[_MOST_SHOWN:] and not in_full:
            print(f"  and {len(rows) - _MOST_SHOWN} more; see them with: show --all")


def _run(asked: argparse.Namespace, path: str) -> bool:
    if asked.command == "move":
        done = Spool(path, asked.study).adopt(asked.mistyped)
    elif asked.command == "dismiss":
        done = Spool(path, asked.study).dismiss(asked.reason, asked.ids or None, asked.of)
    elif asked.command == "send":
        with Rig(asked.study, spool=path) as rig:
            if asked.retry:
                rig.retry_parked()
            return rig.flush() and not rig.parked()
    else:
        _show(path, in_full=getattr(asked, "all", False))
        return True
    if not done:
        raise ClientError(f"there is no such record to {asked.command}")
    print(
        f"Records: {done}. The next Rig on this spool tells the server, or run: send {asked.study}"
    )
    return True


def main(arguments: Sequence[str] | None = None) -> int:
    asked = _parser().parse_args(arguments)
    path = getattr(asked, "spool", None) or os.environ.get("SUFFICE_SPOOL") or "~/.suffice/spool.db"
    try:
        if not os.path.isfile(path := os.path.expanduser(path)):
            raise ClientError(f"there is no spool at {path}; give --spool")
        return 0 if _run(asked, path) else 1
    except ClientError as error:
        print(f"suffice: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
