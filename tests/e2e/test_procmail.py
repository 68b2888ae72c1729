"""A site whose mailbox_command was procmail."""

import os

import pytest

from harness.cases import cases
from harness.dovecot import NOBODY
from harness.machine import MULTIARCH_LIB, ROOT, run
from harness.scripting import Scripting
from harness.site import SENDER, message, parse

TAGGED = "joe+lists@example.com"
POSTFIX = {"SENDER": SENDER, "RECIPIENT": TAGGED, "ORIGINAL_RECIPIENT": TAGGED, "USER": "joe"}


@cases("flags, env, original", {
    "the extension": (["-a", "lists"], POSTFIX, TAGGED),
    "no extension": (["-a", ""], POSTFIX, TAGGED),
    "-f-": (["-f-", "-a", "example.com", "-d", "joe"], POSTFIX, TAGGED),
    "a pipe": (["-f", SENDER, "-d", TAGGED, "-a", "lists"], {}, TAGGED),
    "the recipient without a domain": (["-f", SENDER, "-d", "joe@example.com", "-a", "joe+x"], {}, "joe+x"),
})
def test_procmails_arguments_are_not_taken_for_addresses(site, flags, env, original):
    assert site.run(*flags, env=env).code == 0
    stored = parse(site.only_stored())
    assert [stored["Return-Path"], stored["Original-Recipient"]] == [f"<{SENDER}>", f"rfc822;{original}"]


@pytest.mark.parametrize("name", [".procmailrc", ".mailfilter", ".forward"])
def test_check_and_explain_name_a_file_that_doorstep_does_not_read(site, name):
    path = site.folder / name
    site.user("joe", homeDirectory=site.folder)
    for exists in False, True:
        assert (str(path) in str(site.json("check", "--entries")[1]["warnings"])) == exists
        assert (str(path) in str(site.json("explain", "-d", "joe")[1]["notes"])) == exists
        path.touch()


@cases("keys", {"by default": {}, "where others' homes are elsewhere": {
    "mailbox_home": "/srv/{uid}", "sieve_path": "~/active.sieve"}})
def test_somebody_who_is_not_in_the_directory_has_the_script_in_their_home(site, keys):
    home = site.folder / "mail/home"
    (home / "sieve").mkdir(parents=True)
    (home / "sieve/own.sieve").write_text('require "include"; include "more";')
    (home / "sieve/more.sieve").write_text('require "fileinto"; fileinto "Filed";')
    (home / ".dovecot.sieve").symlink_to("sieve/own.sieve")
    site.configure(site_unknown_recipient="home", mailbox_user="nobody", **keys)
    if os.geteuid() == 0:
        run("chown", "-hR", f"{NOBODY}:{NOBODY}", home)
    site.deliver(to="ann@example.com", env={"HOME": str(home)})
    assert site.only_stored("home/Maildir", ".Filed")


@pytest.mark.parametrize("sender", [SENDER, ""])
def test_the_shipped_default_script_runs_procmail_until_the_user_has_a_script(site, servers, sender):
    scripting = Scripting(site)
    home, uid = site.mailbox(), os.geteuid() or NOBODY
    home.mkdir()
    (site.folder / "passwd").write_text(f"doorstep-test:x:{uid}:{uid}::{home}:/bin/sh\n")
    # -p keeps nss_wrapper's variables, and the machine's /etc/procmailrc out.
    scripting.program("procmail", f"LD_PRELOAD=/{MULTIARCH_LIB}/libnss_wrapper.so NSS_WRAPPER_GROUP=/dev/null "
                      f'NSS_WRAPPER_PASSWD={site.folder}/passwd exec {servers}/usr/bin/procmail -p "$@"')
    (home / ".procmailrc").write_text("ORGMAIL=$HOME/spool\nDEFAULT=$HOME/.by-$1/\n")
    run("chown", "-R", str(uid), home)
    (site.folder / "default.sieve").write_bytes((ROOT / "config/examples/procmail.sieve").read_bytes())
    site.user("joe", homeDirectory=home)
    site.configure(sieve_path="~/.dovecot.sieve", sieve_default="default.sieve", sieve_programs_for="site",
                   sieve_program_line_end="lf")
    for recipient in TAGGED, "joe@example.com":
        assert site.run("-a", "lists", env={**POSTFIX, "SENDER": sender, "RECIPIENT": recipient,
                                            "ORIGINAL_RECIPIENT": recipient}).code == 0
    for folder in ".by-lists", ".by-":
        stored = site.only_stored(folder=folder)
        assert stored.startswith(f"Return-Path: <{sender}>\n".encode()) and message() in stored
    assert not site.stored()
    (home / ".dovecot.sieve").write_text("keep;")
    site.deliver()
    assert site.only_stored()
