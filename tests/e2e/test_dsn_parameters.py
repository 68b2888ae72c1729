"""A DSN parameter that cannot be used is dropped with a warning, and never costs the message."""

import smtplib

from harness.cases import cases
from harness.machine import free_port, require_root, wait_for
from harness.postfix import Postfix, snippet
from harness.reports import fields
from harness.service import Service
from harness.site import SENDER, logged, message

FLAWED = [("ORCPT", value) for value in (
    "rfc822;", "rfc822", ";joe@example.com", "joe@example.com", "rfc.822;joe@example.com", "x" * 65 + ";a",
    "rfc822;" + "x" * 901, "rfc822;" + "+2B" * 2000, "utf-8;" + r"\x{F6}" * 1000, r"utf-8;\x{20}")] + [
    ("NOTIFY", "NEVER,SUCCESS"), ("NOTIFY", "SUCCESS,SOMETIMES"), ("NOTIFY", ","),
    ("RET", "ALL"), ("ENVID", "x" * 901), ("ENVID", "+2B" * 2000)]
EMPTY = [(name, "") for name in ("ORCPT", "NOTIFY", "RET", "ENVID")]


def assert_all_stored_plainly(site, count):
    assert [b"\nOriginal-Recipient: rfc822;joe@example.com\n" in raw for raw in site.stored()] == [True] * count
    assert not site.sent()


def test_by_flag(site):
    for name, value in FLAWED:
        assert logged(site.deliver(None, f"--{name.lower()}", value))["warning"].startswith(f'"{name} '), value
    assert_all_stored_plainly(site, len(FLAWED))


def test_by_lmtp(site, start):
    site.configure(site_log="stderr")
    service = start(Service, site)
    client = service.lmtp()
    for name, value in FLAWED + EMPTY:
        role, address = ("recipient", "joe@example.com") if name in ("ORCPT", "NOTIFY") else ("sender", SENDER)
        assert client.deliver(**{role: f"<{address}> {name}={value}"}).startswith("250"), value
    client.ask("QUIT")
    assert [pairs["warning"].split()[0] for pairs in service.log_of("joe@example.com")] == [
        f'"{name}' for name, _ in FLAWED + EMPTY]
    assert_all_stored_plainly(site, len(FLAWED + EMPTY))


def test_the_other_parameters_still_count(site):
    site.deliver(None, "--orcpt", "rfc822;", "--notify", "success", "--envid", "e" * 900)
    assert fields(site.only_sent())["Original-Envelope-Id"] == "e" * 900


def test_whatever_postfix_accepts_is_delivered(plain_site, start):
    require_root()
    site, lmtp, accepted = plain_site, f"127.0.0.1:{free_port()}", 0
    postfix = start(Postfix, site.program, main=snippet("lmtp-main.cf").replace("127.0.0.1:2424", lmtp))
    site.configure(serve_lmtp=lmtp)
    start(Service, site)
    for orcpt in "rfc822;", "rfc822;+20", "a.b;joe", "rfc822;" + "x" * 1500, "utf-8;" + "+" * 1900:
        try:
            postfix.send(SENDER, "joe@example.com", message(), rcpt_options=[f"ORCPT={orcpt}"])
            accepted += 1
        except smtplib.SMTPRecipientsRefused:
            continue
    wait_for(lambda: postfix.daemon.said().count("status=") >= accepted, postfix.daemon.said)
    assert len(site.stored()) == accepted >= 2, postfix.daemon.said()


@cases("variable, flags, reported", {
    "plain": ("QQ314159", [], "QQ314159"),
    "already decoded": ("a+2Bb=c", [], "a+2Bb=c"),
    "the flag comes first": ("QQ314159", ["--envid", "other"], "other"),
    "an empty flag": ("QQ314159", ["--envid", ""], "QQ314159"),
    "a damaged Message-ID": ("_1@example.org_", [], "<1@example.org>"),
    "perhaps damaged": ("a_b", [], None),
    "too long": ("x" * 901, [], None),
})
def test_rfc3464_2_2_1_the_envid_of_postfix_3_9_is_reported_where_it_is_sure(site, variable, flags, reported):
    data = b"Message-ID: <1@example.org>\n\nHello.\n"
    site.deliver(data, "--notify", "success", *flags, env={"ENVID": variable})
    assert fields(site.only_sent()).get("Original-Envelope-Id") == reported


def test_a_retry_is_known_although_the_first_attempt_saw_no_envid(site):
    site.user("joe", mailForwardingAddress="joe@example.net", mailDeliveryOption="mailbox")
    site.before_sendmail("exit 75")
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.deliver(env={"ENVID": "QQ314159"})
    assert site.only_stored() and site.only_sent()
