"""The dovecot-lda command lines of Dovecot's manual work under real Postfix with Doorstep in its place."""

import pytest

from harness.cases import cases
from harness.machine import require_root
from harness.postfix import Postfix
from harness.site import SENDER, message, parse

PIPE_MAIN = """
virtual_mailbox_domains = example.com
virtual_transport = dovecot
dovecot_destination_recipient_limit = 1
virtual_alias_maps = inline:{help@example.com=joe@example.com}
"""
TAGGED, PLAIN, ALIAS = "joe+lists@example.com", "joe@example.com", "help@example.com"


@pytest.fixture
def site(plain_site):
    require_root()
    return plain_site


@pytest.fixture
def program(site):
    """Doorstep, finding this site's configuration as an installed one finds its own."""
    path = site.folder / "doorstep"
    path.write_text(f'#!/bin/sh\nexec {site.program} -c {site.config} "$@"\n')
    path.chmod(0o755)
    return path


def trace(raw):
    return [parse(raw).get_all(name) for name in ("Return-Path", "Original-Recipient", "Delivered-To")]


@pytest.mark.parametrize("more, sender, name", [
    ("", "", "joe"),
    ("", "o'brien@example.org", "o'brien"),
    ('-d "$USER"', SENDER, "joe"),
    ('-f- -a "$EXTENSION"', SENDER, "joe"),
    ('-d "$USER"', SENDER, "o'brien")])
def test_a_mailbox_command_line_delivers(site, program, start, more, sender, name):
    site.user(name)
    postfix = start(Postfix, program, main=(
        f'mydestination = example.com\nmailbox_command = /usr/bin/doorstep -f "$SENDER" -a "$RECIPIENT" {more}'))
    recipient = f"{name}+lists@example.com"
    postfix.send(sender, recipient, message())
    postfix.await_log("status=")
    assert trace(site.only_stored(name)) == [[f"<{sender}>"], [f"rfc822;{recipient}"], [recipient]]


# Where -d leaves out the detail, Doorstep's Delivered-To comes before the one that flag D adds.
@cases("more, recipient, subfolder, original, delivered_to", {
    "recipient": ("-d ${recipient}", TAGGED, "", TAGGED, [TAGGED]),
    "user at domain": ("-a ${recipient} -d ${user}@${domain}", TAGGED, "", TAGGED, [PLAIN, TAGGED]),
    "user at nexthop": ("-a ${recipient} -d ${user}@${nexthop}", TAGGED, "", TAGGED, [PLAIN, TAGGED]),
    "original recipient": ("-a ${original_recipient} -d ${user}@${nexthop}", ALIAS, "", ALIAS, [PLAIN]),
    "extension as folder": ("-d ${user}@${nexthop} -m ${extension}", TAGGED, ".lists", PLAIN, [PLAIN, TAGGED]),
    "no extension as folder": ("-d ${user}@${nexthop} -m ${extension}", PLAIN, "", PLAIN, [PLAIN]),
    "extension below INBOX": (
        "-d ${user}@${nexthop} -m INBOX/${extension}", TAGGED, ".INBOX.lists", PLAIN, [PLAIN, TAGGED]),
    "no extension below INBOX": ("-d ${user}@${nexthop} -m INBOX/${extension}", PLAIN, "", PLAIN, [PLAIN]),
})
def test_a_pipe_line_delivers(site, program, start, more, recipient, subfolder, original, delivered_to):
    postfix = start(Postfix, program, main=PIPE_MAIN, master=(
        "dovecot unix - n n - - pipe\n"
        f"  flags=DRhu user=vmail:vmail argv=/usr/bin/doorstep -f ${{sender}} {more}\n"))
    for sender in SENDER, "":
        postfix.send(sender, recipient, message())
    assert sorted(map(trace, postfix.await_mail(site.mailbox() / subfolder, 2))) == [
        [[f"<{sender}>"], [f"rfc822;{original}"], delivered_to] for sender in ("", SENDER)]
