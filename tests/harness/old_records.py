"""The records that version 0.3 wrote, under the names that it gave them."""

import hashlib
import os
import time

from .past import DAY, HOUR
from .site import SENDER, parse


def digest(login, *words, tail=b"", owner=None):
    start = "".join(f"{word}\0" for word in [owner or f"uid={login},dc=example,dc=com", *words])
    return hashlib.sha256(start.encode() + tail).hexdigest()[:32]


def message_digest(login, data, owner=None):
    fields = [dict(parse(data).raw_items())[name] for name in ("Message-ID", "From", "Date", "Subject")]
    return digest(login, SENDER, *fields, tail=data[data.index(b"\n\n") + 1:], owner=owner)


def progress(data, login="joe", to="joe@example.com"):
    return f"progress1.{digest(login, SENDER, to, to, '', tail=data)}.{10 * DAY}"


def mdn(data, owner=None):
    """Format 2 differs only in its owner."""
    return f"mdn.{message_digest('joe', data, owner)}.{30 * DAY}"


def reply(handle, seconds=7 * DAY):
    """The handle of an entry's reply is its start in seconds, its subject and its text, each on a line."""
    return f"reply.{digest('joe', SENDER, handle, '')}.{seconds}"


def slot(number):
    return f"slot{number}.{digest('joe', *SENDER.split('@'))}.{HOUR}"


def duplicate(unique_id, handle=""):
    return f"duplicate.{digest('joe', handle, unique_id)}.{30 * DAY}"


def notify(data, to, subject, body):
    return f"notify.{digest('joe', message_digest('joe', data), to, subject, body)}.{DAY}"


def in_mailbox(site, login="joe"):
    return site.mailbox(login) / "doorstep-state/v1"


def in_state(site, login="joe"):
    return site.folder / "state" / digest(login) / "v1"


def write(folder, name, *done, age=0):
    """Each of "done" is a line of a progress record, without its last word."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text("".join(f"\n{line} done\n" for line in done))
    os.utime(folder / name, (time.time() - age,) * 2)
