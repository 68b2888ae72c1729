"""doorstep report, the wording of reports, and hostile values in them."""

import email
import json
import re

import pytest

from harness.cases import cases
from harness.machine import ROOT
from harness.reports import fields, readable
from harness.site import SENDER, Sent, message, parse

KINDS = {
    "mdn-processed": ["mdn"],
    "mdn-dispatched": ["mdn", "--disposition", "dispatched"],
    "mdn-deleted": ["mdn", "--disposition", "deleted"],
    "mdn-error": ["mdn", "--error", "the filter failed"],
    "dsn-failed": ["dsn", "--status", "5.2.2", "--reason", "the recipient's mailbox is full"],
    "dsn-delivered": ["dsn", "--action", "delivered"],
    "dsn-relayed": ["dsn", "--action", "relayed"],
    "dsn-expanded": ["dsn", "--action", "expanded"],
}


def report(site, *arguments, data=None):
    result = site.run("report", "-f", SENDER, "-d", "joe@example.com", *arguments, data=data)
    assert result.code == 0 and not site.sent(), result.output
    raw = result.output.encode()
    assert not [defect for part in parse(raw).walk() for defect in part.defects]
    return Sent(None, None, None, raw, parse(raw))


def read(site, data):
    result = site.run("report", "read", "--json", data=data)
    assert result.code == 0, result.output
    return json.loads(result.output)


@pytest.mark.parametrize("kind", KINDS)
def test_golden_files_pin_the_wording(site, kind):
    sent = report(site, *KINDS[kind])
    text = sent.raw.decode().replace(sent.message.get_boundary(), "BOUNDARY")
    text = text.replace(sent.message["Message-ID"], "<ID>")
    text = re.sub(r"(?m)^Date: .*", "Date: NOW", text, count=1)
    text = re.sub(r"(?m)^Arrival-Date: .*", "Arrival-Date: NOW", text)
    assert text == (ROOT / f"tests/golden/{kind}.eml").read_text()


def test_rfc8098_3_2_7_the_error_field_goes_with_the_modifier(site):
    found = fields(report(site, "mdn", "--disposition", "deleted", "--error", "no"))
    assert (found["Disposition"].split()[-1], found["Error"]) == ("deleted/error", "no")


@cases("arguments", {
    "leading zero": ["dsn", "--status", "5.02.1"],
    "short status": ["dsn", "--status", "5.2"],
    "failed with success": ["dsn", "--action", "failed", "--status", "2.0.0"],
    "displayed": ["mdn", "--disposition", "displayed"],
    "unknown kind": ["other"],
    "no kind": [],
})
def test_rfc3464_2_3_4_a_wrong_status_or_word_is_refused(site, arguments):
    assert site.run("report", *arguments, "-f", SENDER, "-d", "joe@example.com").code == 75


def test_a_site_can_have_its_own_wording_in_any_language(site):
    site.configure(report_templates=".")
    (site.folder / "dsn-failed.txt").write_text("Subject: x\n\nGeneral")
    (site.folder / "dsn-failed-5.2.2.txt").write_bytes(
        "\ufeffSUBJECT: 不達: {subject} \r\nContent-Language: ja\r\n \r\n{{{recipient}} は満杯".encode())
    sent = report(site, *KINDS["dsn-failed"], data=message(Subject="{sender}"))
    assert (sent.message["Subject"], readable(sent)) == ("不達: {sender}", "{joe@example.com} は満杯\n")
    assert sent.message.get_payload(0)["Content-Language"] == "ja"
    assert readable(report(site, "dsn")) == "General\n"


def test_a_template_may_be_saved_as_utf16(site):
    site.configure(report_templates=".")
    (site.folder / "dsn-failed.txt").write_bytes("Subject: x\r\n\r\nGrüße".encode("utf-16"))
    assert readable(report(site, "dsn")) == "Grüße\n"


@cases("template, cause", {
    "unknown placeholder": (b"Subject: x\n\n{oops}", "{oops}"),
    "no subject": (b"Just text", "Subject:"),
    "other field": (b"Bcc: x\n\ny", "Subject:"),
    "latin-1": (b"Subject: x\n\ncaf\xe9", "UTF-8"),
})
def test_a_broken_template_is_logged_and_the_report_still_goes(site, template, cause):
    site.configure(report_templates=".")
    (site.folder / "dsn-failed.txt").write_bytes(template)
    site.user("joe", doorstepStatus="disabled")
    assert cause in site.refuses("5.2.1")
    assert "could not be delivered" in readable(site.only_sent())


@pytest.mark.parametrize("kind, flag", [("mdn", "--error"), ("dsn", "--reason")])
def test_no_value_can_add_a_field_or_a_part(site, kind, flag):
    def shape(sent):
        return sent.message.keys(), list(fields(sent)), len(sent.message.get_payload())

    def with_values(value, subject):
        return report(site, kind, flag, value, "--envid", value, "--orcpt", f"rfc822;{value}",
                      "-r", value, "-a", value, data=message(Subject=subject))

    hostile = with_values("a\r\nBcc: x\n\n--b\nc@example.com",
                          "=?utf-8?q?a=0D=0ABcc:_x=0A=0A_=3D=3Futf-8=3Fq=3F=3D0A=3F=3D?=")
    assert shape(hostile) == shape(with_values("a@example.com", "Lunch"))
    assert "\n" not in hostile.message["Subject"] and b"\nBcc" not in hostile.raw


def test_rfc6533_4_4_read_gives_what_a_script_matches_on(site):
    for address in "joe@example.com", "jörg@example.com":
        dsn = read(site, report(site, *KINDS["dsn-failed"], "--envid", "e1", "-d", address).raw)
        assert (dsn["type"], dsn["original_envelope_id"], dsn["original_message_id"]) == (
            "dsn", "e1", "<1@example.org>")
        assert [(one["final_recipient"], one["action"], one["status"])
                for one in dsn["recipients"]] == [(address, "failed", "5.2.2")]
        mdn = report(site, "mdn", "-d", address).raw
        assert read(site, mdn)["recipients"][0]["original_recipient"] == address
    assert "original-message-id: <1@example.org>\n" in site.run("report", "read", data=mdn).output


def test_read_takes_several_recipients_and_hostile_bytes(site):
    body = ('Reporting-MTA: dns; a"\\\udcff\nFinal-Recipient: utf-8; j\\x{F6}@x\nAction: Failed\n'
            "Status: 5.1.1 (no\n such user)\n\n\nAction: delayed\nFinal-Recipient: RFC822 ; b@x\n")
    found = read(site, message("Content-Type: message/delivery-status", body=body))
    assert found["reporting_mta"] == 'a"\\?'
    assert found["recipients"] == [
        {"final_recipient": "jö@x", "final_recipient_type": "utf-8", "action": "failed",
         "status": "5.1.1"},
        {"action": "delayed", "final_recipient": "b@x", "final_recipient_type": "rfc822"}]


def multipart(*parts, **replaced):
    body = "".join(f"--b\nContent-Type: {kind}\n\n{text}\n" for kind, text in parts) + "--b--\n"
    return message("Content-Type: multipart/report; boundary=b", body=body, **replaced)


def test_read_finds_the_id_and_every_error_of_an_mdn(site):
    text = "Final-Recipient: RFC822; joe@example.com\nDisposition: a/b; processed/error\nError: one\nError: two\n"
    found = read(site, multipart(("message/disposition-notification", text), In_Reply_To="<9@example.org> (x)"))
    assert (found["original_message_id"], found["recipients"][0]["error"]) == ("<9@example.org>", "one; two")


@pytest.mark.parametrize("written, address", [
    ("rfc822; <joe@example.com>", "joe@example.com"),
    ("rfc822; joe@example.com (Joe <x@y>)", "joe@example.com"),
    ('rfc822; "Bloggs, Joe" <joe@example.com> (gone)', "joe@example.com"),
    ("<joe@example.com>", "joe@example.com"),
    ('rfc822; <"a (b)"@example.com>', '"a (b)"@example.com'),
    ("x400; /C=it/S=(a) <b>/", "/C=it/S=(a) <b>/"),
])
def test_read_gives_an_address_without_brackets_or_comments(site, written, address):
    text = f"Original-Recipient: {written}\nFinal-Recipient: {written}\n"
    (found,) = read(site, multipart(("message/delivery-status", text)))["recipients"]
    assert found["original_recipient"] == found["final_recipient"] == address


def test_read_passes_over_a_status_part_that_names_nobody(site):
    empty, real = ("message/delivery-status", "It failed.\n"), ("message/delivery-status", "Action: failed\n")
    assert read(site, multipart(empty, real))["recipients"] == [{"action": "failed"}]
    returned = "message/rfc822", "Content-Type: {}\n\n{}".format(*real)
    assert site.run("report", "read", data=multipart(empty, returned))[:2] == (77, "5.6.0")


def test_an_mdn_for_a_stored_message_keeps_its_original_recipient(site):
    site.deliver(None, "--orcpt", "rfc822;Sales@example.com")
    assert fields(report(site, "mdn", data=site.only_stored()))["Original-Recipient"] == "rfc822;Sales@example.com"
    flagged = report(site, "mdn", "-a", "other@example.com", data=site.only_stored())
    assert fields(flagged)["Original-Recipient"] == "rfc822;other@example.com"


def test_read_refuses_ordinary_mail(site):
    assert site.run("report", "read")[:2] == (77, "5.6.0")


def test_read_agrees_with_python_on_every_real_dsn(site, corpus):
    compared = 0
    for path in corpus:
        raw = path.read_bytes()
        parsed = email.message_from_bytes(raw if b"\n" in raw else raw.replace(b"\r", b"\n"))
        status = next((part for part in parsed.walk()
                       if part.get_content_type() == "message/delivery-status"), None)
        expected = [" ".join(value.split(";", 1)[-1].split()).strip("<>") for group in status.get_payload()
                    for value in group.get_all("Final-Recipient", [])] if status else []
        if expected:
            found = [" ".join(one["final_recipient"].split())
                     for one in read(site, raw)["recipients"] if "final_recipient" in one]
            assert set(expected) <= set(found), path
            compared += 1
    assert compared
