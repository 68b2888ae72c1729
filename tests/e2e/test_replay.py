"""check --dovecot --replay, against the real sieve-test."""

import os
import pty
import subprocess

from harness.dovecot_site import ENVIRONMENT, VMAIL, Setup
from harness.machine import run

pytest_plugins = ["harness.moving"]

SCRIPT = r'''require ["fileinto", "imap4flags", "copy", "vacation", "include", "mailbox", "envelope", "subaddress"];
if header :is "Subject" "list" { fileinto :flags "b \\Seen" "Lists"; redirect :copy "Far@example.org"; }
if header :is "Subject" "new" { fileinto "Absent"; }
if header :is "Subject" "away" { vacation "Away."; fileinto :create "Made"; keep; }
if header :is "Subject" "junk" { discard; }
if envelope :detail "to" "tag" { stop; }
if header :is "Subject" "junk" { fileinto "Junk"; }
include "more";
'''


def begin(moves, setup, script, subjects):
    """Returns Joe's home. His messages are stored in this order, before he has a script."""
    moves.begin(setup)
    moves.dovecot.start()
    home = moves.folder / "mail/example.com/joe"
    for folder in "", ".Lists":
        for part in "cur", "new", "tmp":
            (home / "Maildir" / folder / part).mkdir(parents=True)
    for number, subject in enumerate(subjects):
        (home / f"Maildir/{'.Lists' * (number % 2)}/cur/{999 + number}.{subject}:2,").write_text(
            f"Return-Path: <a@example.org>\nDelivered-To: joe@example.com\nSubject: {subject}\n\n" + "text\n" * 40000)
    (home / "sieve").mkdir()
    (home / "sieve/more.sieve").write_text('\nif header :is "Subject" "more" { redirect "b@example.org"; }\n')
    (home / ".dovecot.sieve").write_text(script)
    run("chown", "-R", f"{VMAIL}:{VMAIL}", home.parent)
    return home


def replay(moves, number, *overrides):
    _, found = moves.doorstep("check", "--dovecot", moves.dovecot.config, "--replay", str(number),
                              *(f"-o{override}" for override in overrides))
    return [[one["detail"] for one in found[kind] if "replay" in one["check"]]
            for kind in ("faults", "warnings", "passed")]


def state_of(folder):
    return {path: (path.lstat().st_mtime_ns, path.lstat().st_size) for path in folder.rglob("*")}


def test_a_replay_names_user_message_and_rule_and_changes_nothing(moves):
    setup = Setup(before=["@ROOT@/first.sieve"], auto={"Junk": "subscribe"})
    home = begin(moves, setup, SCRIPT, ["list", "away", "junk", "new", "more"])
    (moves.folder / "first.sieve").write_text("keep;\n")
    moves.imported()
    before = state_of(moves.folder / "mail")
    faults, warnings, passed = replay(moves, 9)
    assert not faults and not warnings and "9 messages" in passed[0]

    (fault,), _, _ = replay(moves, 2, "folders.create=yes")
    assert fault.lower().startswith(f"joe@example.com: {home}/Maildir/.Lists/cur/1002.new".lower())
    assert "Dovecot would store in INBOX" in fault and "Doorstep would store in Absent" in fault
    assert "fileinto at .dovecot:3" in fault
    assert not replay(moves, 1, "folders.create=yes")[0]

    (moves.folder / "more.sieve").write_text("discard;\n")
    faults, _, _ = replay(moves, 1, f"sieve.personal={moves.folder}")
    assert "by redirect at more:2; Doorstep would discard it, by discard at more:1" in faults[0]
    assert "made for Joe@Example.com" in faults[1]

    faults, _, _ = replay(moves, 5, "sieve.path=/none/{uid}", "folders.create=no")
    assert r"store in Lists with the flags \seen b and redirect to <far@example.org>" in faults[-1]
    assert state_of(moves.folder / "mail") == before and not moves.site.sent()


def test_a_replay_runs_no_program_and_reads_only_what_the_user_may(moves):
    script = 'require "vnd.dovecot.filter"; if header :is "Subject" "filter" { filter "mark"; }'
    setup = Setup(programs=True, fields={"sieve_filter_bin_dir": "@ROOT@/bin"})
    home = begin(moves, setup, script, ["secret", "filter"])
    (moves.folder / "bin").mkdir()
    (moves.folder / "bin/mark").write_text("#!/bin/sh\ncat\n")
    (moves.folder / "bin/mark").chmod(0o755)
    secret = next(home.rglob("*.secret*"))
    os.chown(secret, 0, 0)
    secret.chmod(0o600)
    moves.imported()
    _, warnings, _ = replay(moves, 2)
    assert "runs a program" in warnings[0] and "Permission denied" in warnings[1]

    ours, theirs = pty.openpty()
    command = [moves.program, "check", "--dovecot", moves.dovecot.config, "--replay", 0, "-c", moves.site.config]
    subprocess.run([*map(str, [*moves.dovecot.through, *command])], stdout=subprocess.DEVNULL, stderr=theirs,
                   env=ENVIRONMENT)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"1 messages replayed" in terminal.read(4096)


def test_a_replay_needs_dovecot_and_a_number(site):
    for arguments in ["--replay", "3"], ["--dovecot", "--replay", "some"]:
        result = site.run("check", *arguments)
        assert result.code == 75 and "--replay" in result.output
