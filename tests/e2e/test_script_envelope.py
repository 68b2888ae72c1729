"""The envelope that a script sees, beside dovecot-lda's with the same flags."""

import pytest

from harness.cases import cases
from harness.dovecot import by_version, dovecot
from harness.pigeonhole import extensions_setting
from harness.site import SENDER, message, parse

SCRIPT = """require ["envelope", "variables", "editheader"];
if envelope :matches "to" "*" { addheader "X-To" "[${1}]"; }
if envelope :matches "from" "*" { addheader "X-From" "[${1}]"; }
"""
JOE, TAGGED, ALIAS = "joe@example.com", "joe+lists@example.com", "help@example.com"
FIELDS = ["X-Original-To: Help <help@example.com>", "X-Original-To: older@example.org"]


@pytest.fixture(autouse=True)
def script(site):
    site.user("joe", mailSieveRuleSource=SCRIPT)


def seen(site):
    (path,) = site.files()
    mail = parse(path.read_bytes())
    path.unlink()
    return mail["X-To"][1:-1], mail["X-From"][1:-1]


@cases("flags, field, fields, expected", {
    "-a": (["-f", SENDER, "-a", TAGGED], None, [], (TAGGED, SENDER)),
    "-a and -r": (["-a", ALIAS, "-r", TAGGED], None, [], (ALIAS, "")),
    "a field": (["-r", TAGGED], "X-Original-To", FIELDS, (ALIAS, "")),
    "-a and a field": (["-a", TAGGED], "X-Original-To", FIELDS, (TAGGED, "")),
    "a later Return-Path": (["-a", JOE], None, ["Return-Path: <a@x.test> (b)", "Return-Path: <c@x.test>"],
                            (JOE, "a@x.test")),
    "that and -f": (["-a", JOE, "-f", SENDER], None, ["Return-Path: <a@x.test>"], (JOE, SENDER)),
})
def test_a_script_sees_what_it_sees_under_dovecot_lda(site, servers, flags, field, fields, expected):
    site.configure(sieve_envelope_to=field)
    assert site.run("-d", JOE, *flags, data=message(*fields)).code == 0
    assert seen(site) == expected

    path = site.mailbox() / "own.sieve"
    path.write_text(SCRIPT)
    dovecot(servers, site.mailbox(), "usr/lib/dovecot/dovecot-lda", flags, [
        "mail_plugins=sieve", "postmaster_address=postmaster@example.com",
        f"lda_original_recipient_header={field or ''}", extensions_setting(["editheader"]),
        *by_version([f"plugin/sieve={path}"], ["sieve_script=own", f"sieve_script/own/sieve_script_path={path}"])],
        message(*fields), None)
    assert seen(site) == expected


@cases("flags, key, fields, expected", {
    "-r alone": (["-r", TAGGED], None, [], TAGGED),
    "no field is named": ([], None, FIELDS, JOE),
    "the field is missing": ([], "X-Original-To", [], JOE),
    "the field holds no address": ([], "X-Original-To", ["X-Original-To: <>"], JOE),
    "final": (["-a", ALIAS], "final", ["Final: a@x.test"], JOE),
})
def test_otherwise_it_sees_the_final_recipient(site, flags, key, fields, expected):
    site.configure(sieve_envelope_to=key)
    site.deliver(message(*fields), *flags, env={"ORIGINAL_RECIPIENT": ALIAS})
    assert seen(site)[0] == expected


@cases("start, value, env, expected", {
    "the MTA says that there is no sender": (b"", "<a@x.test>", {"SENDER": ""}, ""),
    "a From line": (b"From b@x.test Mon Dec 21\n", "<a@x.test>", {}, "b@x.test"),
    "a name": (b"", "Bob <a@x.test>", {}, ""),
    "two": (b"", "<a@x.test> <b@x.test>", {}, ""),
    "too long": (b"", f"<{'a' * 5000}@x.test>", {}, ""),
})
def test_a_later_return_path_is_the_last_resort(site, start, value, env, expected):
    assert site.run("-d", JOE, data=start + message(f"Return-Path: {value}"), env=env).code == 0
    assert seen(site)[1] == expected
