"""What a DSN says, and that other people's readers agree."""

import email
import email.utils
import json

import flufl.bounce
import pytest

from harness.cases import cases
from harness.machine import run
from harness.reports import fields, parts, types
from harness.site import SENDER, asking, message


@pytest.fixture
def bounce(site):
    def bounce(data=None, *arguments, **options):
        site.user("joe", doorstepStatus="disabled")
        site.refuses("5.2.1", data, *arguments, **options)
        return site.sent()[-1]
    return bounce


def test_rfc3464_2_the_format(site, bounce):
    site.configure(site_postmaster="postmaster@example.com")
    sent = bounce(asking(body="secret"), "--envid", "Id+2B1", "--orcpt", "rfc822;Alias@example.com")
    assert sent.message.get_param("report-type") == "delivery-status"
    assert types(sent) == ["text/plain", "message/delivery-status", "text/rfc822-headers"]
    assert sent.message["To"] == SENDER and "postmaster@example.com" in sent.message["From"]
    found = fields(sent)
    assert found["Arrival-Date"].endswith(" +0000")
    assert email.utils.parsedate_to_datetime(found.pop("Arrival-Date"))
    assert list(found.items()) == [
        ("Original-Envelope-Id", "Id+1"), ("Reporting-MTA", "dns; mail.example.com"),
        ("Original-Recipient", "rfc822;Alias@example.com"),
        ("Final-Recipient", "rfc822;Alias@example.com"), ("Action", "failed"), ("Status", "5.2.1"),
        ("Diagnostic-Code", "smtp; 550 5.2.1 the recipient's mailbox is disabled")]
    assert b"\n\nOriginal-Recipient" in parts(sent)[1][1]
    for private in b"secret", b"dc=", bytes(site.folder):
        assert private not in sent.raw


def test_rfc3461_6_3_no_envid_no_field_and_no_domain_no_dns(bounce):
    found = fields(bounce(None, "-o", "site.hostname=mail"))
    assert "Original-Envelope-Id" not in found
    assert found["Reporting-MTA"] == "x-local-hostname; mail"


def test_rfc3461_5_4_parameters_of_the_required_sizes_are_taken(bounce):
    orcpt = "rfc822;" + "a" * 481 + "@example.com"
    found = fields(bounce(None, "--envid", "e" * 100, "--orcpt", orcpt,
                          "--notify", "SUCCESS,FAILURE,DELAY"))
    assert (found["Original-Envelope-Id"], found["Original-Recipient"]) == ("e" * 100, orcpt)


@pytest.mark.parametrize("notify, sender, count", [
    ("", SENDER, 0), ("failure,delay", SENDER, 0), ("never", SENDER, 0), ("success", "", 0),
    ("success", SENDER, 1)])
def test_rfc3461_5_2_3_success_is_reported_only_on_request(site, notify, sender, count):
    site.deliver(None, "--notify", notify, "--ret", "full", sender=sender)
    assert [(fields(sent)["Action"], fields(sent)["Status"], types(sent)[2])
            for sent in site.sent()] == [("delivered", "2.0.0", "text/rfc822-headers")] * count


@cases("data, kind, encoding", {
    "awkward lines": (message(body="From here\n.\ntrailing  \nno line end"), "message/rfc822", b"7bit"),
    "latin-1 body": (message(body="caf\udce9\n"), "message/rfc822", b"8bit"),
    "utf-8 header": (message(Subject="Grüße"), "message/rfc822", b"8bit"),
    "large": (message(body="long\n" * 100000), "message/rfc822", b"7bit"),
})
def test_rfc3461_6_2_ret_full_returns_every_byte(bounce, data, kind, encoding):
    sent = bounce(b"Delivered-To: hidden@example.com\n" + data, "--ret", "full")
    header, body = parts(sent)[2]
    assert (types(sent)[2], body) == (kind, data) and header.endswith(encoding)
    assert (sent.message["Content-Transfer-Encoding"] == "8bit") == (encoding == b"8bit")


@cases("body", {
    "over the limit": "x\n" * 600000,
    "long line": "x" * 999,
    "nul": "a\0b",
    "bare cr": "a\rb",
})
def test_rfc6522_3_what_cannot_travel_is_returned_as_header_fields(bounce, body):
    assert types(bounce(message(body=body), "--ret", "full"))[2] == "text/rfc822-headers"


@pytest.mark.parametrize("subject", ["caf\udce9", "x" * 2000], ids=["latin-1", "long"])
def test_rfc6522_4_a_broken_header_is_encoded(bounce, subject):
    sent = bounce(message(Subject=subject))
    assert sent.raw.isascii() and max(map(len, sent.raw.split(b"\n"))) <= 998
    assert message(Subject=subject).startswith(sent.message.get_payload(2).get_payload(decode=True))


def test_rfc6533_3_and_4_utf8_addresses_are_plain_in_a_global_report(bounce):
    sent = bounce(None, "--orcpt", r"utf-8;j\x{F6}rg@example.com", "-r", "jörg@example.com")
    assert types(sent)[1:] == ["message/global-delivery-status", "message/global-headers"]
    assert fields(sent)["Original-Recipient"] == fields(sent)["Final-Recipient"]
    assert fields(sent)["Final-Recipient"] == "utf-8;jörg@example.com"


def test_rfc6533_3_a_malformed_utf8_address_is_copied(bounce):
    assert fields(bounce(None, "--orcpt", r"utf-8;a\x{zz}@x"))["Original-Recipient"] == (
        r"utf-8;a\x{zz}@x")


@pytest.mark.parametrize("status", ["5.1.4", "5.2.2", "5.4.6", "5.7.1"])
@cases("sender, subject", {
    "ascii": (SENDER, "Lunch"), "utf-8 subject": (SENDER, "Grüße"), "global": ("jörg@example.org", "Grüße")})
@pytest.mark.parametrize("ret", ["hdrs", "full"])
def test_independent_readers_agree(plain_site, status, sender, subject, ret):
    raw = plain_site.run("report", "dsn", "-f", sender, "-d", "joe@example.com", "--status", status,
                         "--ret", ret, data=message(Subject=subject)).output.encode()
    report = email.message_from_bytes(raw)
    assert not [defect for part in report.walk() for defect in part.defects]
    assert flufl.bounce.scan_message(report) == {b"joe@example.com"}
    # Sisimai 5 passes over a report whose sender is not ASCII.
    if not sender.isascii():
        return
    (plain_site.folder / "dsn.eml").write_bytes(raw)
    (found,) = json.loads(run("perl", "-MSisimai", "-e", "print Sisimai->dump($ARGV[0])",
                              plain_site.folder / "dsn.eml").stdout)
    assert (found["recipient"], found["deliverystatus"], found["action"]) == (
        "joe@example.com", status, "failed")
