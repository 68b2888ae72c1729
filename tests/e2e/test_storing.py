"""The stored message and the Maildir."""

import fcntl
import os
import re
import resource
import stat

import pytest

from harness.cases import cases
from harness.dovecot import doveadm
from harness.machine import run
from harness.site import message

TRACE = (b"Return-Path: <sender@example.org>\nOriginal-Recipient: rfc822;joe@example.com\n"
         b"Delivered-To: joe@example.com\n")


def assert_true_sizes(path):
    raw = path.read_bytes()
    virtual = len(raw) + raw.count(b"\n") - raw.count(b"\r\n")
    assert f",S={len(raw)},W={virtual}" in path.name


def test_a_delivery_is_silent_and_adds_three_fields(site):
    assert site.attempt() == (0, "", "")
    assert site.only_stored() == TRACE + message()


@cases("given, kept", {
    "From line": (b"From x@y Mon Dec 21 09:30:00 2026\nA: b\n\nFrom here\n", b"A: b\n\nFrom here\n"),
    "obsolete From field": (b"From : obsolete@example.org\n\nx\n", None),
    "byte-order mark": (b"\xef\xbb\xbfA: b\n\nx\n", b"A: b\n\nx\n"),
    "mark, From line and crlf": (b"\xef\xbb\xbfFrom x date\r\nA: b\r\n\r\nx\ry\r\n", b"A: b\n\nx\ry\n"),
    "crlf in the body only": (b"A: b\n\nx\r\ny\r\n", None),
    "forged trace fields": (
        b"A: b\nreturn-path : <x>\nORIGINAL-RECIPIENT: rfc822;\n forged\n\nReturn-Path: body\n",
        b"A: b\n\nReturn-Path: body\n"),
    "broken header": (b"A: b\nnot a field\nOriginal-Recipient: x\n\nx", b"A: b\nnot a field\n\nx"),
    "no header": (b"just text\nReturn-Path: stays\n", b"\njust text\nReturn-Path: stays\n"),
    "indented start": (b" indented: text\n", b"\n indented: text\n"),
    "binary": (b"A: \0\xff\n\n\0" + b"x" * 5000, None),
    "no line end": (b"A: no line end", None),
    "bare cr": (b"Return-Path: <x>\rA: b\r\rbody\r", b"\nReturn-Path: <x>\rA: b\r\rbody\r"),
    "From line with bare cr": (b"From x date\rA: b\r\rbody\r\n", b"\nFrom x date\rA: b\r\rbody\n"),
    "bare cr in a forged field": (b"A: b\nOriginal-Recipient: x\ry\nC: d\n\nx", b"A: b\nC: d\n\nx"),
    "long log": (b"Error: disk\n" + b"a line of a log\n" * 700000, None),
})
def test_only_the_listed_changes_are_made(site, given, kept):
    site.deliver(given)
    assert site.only_stored() == TRACE + (kept or given)
    assert_true_sizes(site.files()[0])


@pytest.mark.parametrize("shift", ["", "x"], ids=["even", "odd"])
def test_a_crlf_between_two_pieces_of_a_large_message_counts_once(site, shift):
    site.deliver(message(body=shift + "\r\n" * 200000))
    assert_true_sizes(site.files()[0])


def test_a_header_over_the_limits_is_refused(site):
    for data in b"A: b\n" * 100001, b"A: " + b"x" * (9 << 20):
        assert site.attempt(data)[:2] == (77, "5.3.4")


def test_empty_input_defers(site):
    site.defers("empty", b"")


def test_every_real_message_arrives_intact(site, corpus):
    for path in corpus:
        given = path.read_bytes()
        site.deliver(given, "-a", "joe@example.com")
        (file,) = site.files()
        if b"\n" in given:
            given = re.sub(rb"\AFrom .*\n", b"", given)
            if given.split(b"\n")[0].endswith(b"\r"):
                given = given.replace(b"\r\n", b"\n")
            header, body = re.split(rb"(?<=\n)(?=\r?\n|\Z)", given, maxsplit=1)
            given = re.sub(rb"(?im)^(Return-Path|Original-Recipient):.*\n([ \t].*\n)*", b"",
                           header) + body
        assert file.read_bytes().removeprefix(TRACE) in (given, b"\n" + given), path
        assert_true_sizes(file)
        file.unlink()


def test_a_large_message_needs_little_memory(plain_site):
    big = message(body=("x" * 99 + "\n") * 600000)
    plain_site.user("joe", doorstepMaxMessageSize="1G")
    plain_site.user("ann")
    for name in "joe", "ann":
        plain_site.deliver(big, to=f"{name}@example.com", preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_DATA, (8 << 20, 8 << 20)))
        assert plain_site.only_stored(name).endswith(big)


def test_piping_a_file_twice_gives_two_copies(site):
    site.deliver()
    site.deliver()
    assert len(site.stored()) == 2


def test_what_is_created_is_private(site):
    site.deliver(None, "-m", "Lists/Café", umask=0)
    assert site.only_stored(folder=".Lists.Caf&AOk-")
    assert (site.mailbox() / ".Lists.Caf&AOk-/maildirfolder").is_file()
    assert all((site.mailbox() / name).is_dir() for name in ("tmp", "new", "cur"))
    for path in site.mailbox().rglob("*"):
        assert stat.S_IMODE(path.stat().st_mode) == (0o700 if path.is_dir() else 0o600)


@pytest.mark.parametrize("name", ["", "INBOX", "../mary", "/etc"])
def test_a_name_that_is_no_folder_means_the_inbox(site, name):
    site.deliver(None, "-m", name)
    assert site.message_files() == site.files()


def test_the_file_and_every_new_directory_are_synced_in_order(plain_site):
    trace = plain_site.folder / "trace"
    plain_site.deliver(through=["strace", "-y", "-o", trace, "-e", "fsync,renameat2"])
    calls = re.findall(r"^(\w+)\(\d+<.*?/mail/?([a-z/]*).*?>", trace.read_text(), re.M)
    assert calls[0] == ("fsync", "") and ("fsync", "joe") in calls
    assert calls[-3:] == [("fsync", "joe/tmp/"), ("renameat2", "joe/tmp"), ("fsync", "joe/new")]


@cases("faults, cause", {
    "sync of the file": (["fsync:error=EIO:when=1"], "cannot sync"),
    "sync of new": (["fsync:error=EIO:when=2"], "cannot sync"),
    "disk full": (["write:error=ENOSPC:when=2"], "No space"),
    "disk quota": (["write:error=EDQUOT:when=1"], "quota"),
    "rename fails": (["renameat2:error=EIO"], "cannot move"),
    "no exclusive rename": (["renameat2:error=EINVAL"], None),
    "no hard links either": (["renameat2:error=EINVAL", "linkat:error=EPERM"], None),
})
def test_a_failing_file_system_defers_and_a_limited_one_works(site, faults, cause):
    site.deliver()
    strace = ["strace", "-o", "/dev/null", *(f"--inject={fault}" for fault in faults)]
    if cause:
        site.defers(cause, through=strace)
    else:
        site.deliver(through=strace)
        assert len(site.message_files()) == len(site.files()) == 2


def test_a_file_size_limit_defers(site):
    site.defers("too large", message(body="x" * 9000), preexec_fn=lambda: resource.setrlimit(
        resource.RLIMIT_FSIZE, (4096, 4096)))


def test_an_unwritable_mailbox_defers(site):
    site.mailbox().mkdir(0o555)
    site.defers("Permission denied", **({"user": 65534} if os.geteuid() == 0 else {}))


def test_a_delivery_that_outlasts_its_time_limit_defers(site):
    source, sink = os.pipe()
    with open(source) as stalled, open(sink, "wb", buffering=0) as writer:
        fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, 1 << 20)
        writer.write(message(body="x\n" * 100000))
        site.defers("site.time_limit", None, "-o", "site.time_limit=500ms", stdin=stalled)


def test_a_signal_during_the_last_sync_leaves_no_copy(plain_site):
    plain_site.deliver()
    plain_site.defers("told to stop", through=["strace", "-o", "/dev/null", "--inject=fsync:signal=TERM:when=2"])


def test_dovecot_reads_the_mailbox_without_a_warning(site, servers):
    site.deliver(message(body="a\r\nb\n"))
    site.deliver(message().replace(b"\n", b"\r\n"), "-m", "Entwürfe")
    rows = doveadm(servers, site.mailbox(), "fetch", "mailbox hdr.original-recipient", "all")
    assert sorted(rows) == [["Entwürfe", "rfc822;joe@example.com"],
                            ["INBOX", "rfc822;joe@example.com"]]
    assert doveadm(servers, site.mailbox(), "fetch", "text", "all")


def test_the_executable_links_no_large_library(plain_site):
    linked = run("ldd", plain_site.program).stdout.decode()
    assert "libc.so" in linked and not re.search("ldap|gmime|magic|glib|idn", linked)
    for module in (plain_site.program.parents[1] / "lib/doorstep").glob("*.so"):
        assert b"undefined" not in run("ldd", "-r", module).stdout
    loaded = plain_site.attempt(env={"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": "debug"},
                                cwd=plain_site.folder)
    (debug,) = plain_site.folder.glob("debug.*")
    assert loaded.code == 0 and "libldap" in debug.read_text()
    assert not re.search("gmime|magic", debug.read_text())
