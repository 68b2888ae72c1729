"""Who reports a failure, and handing reports to sendmail."""

import os
import re

import pytest

from harness.cases import cases
from harness.reports import fields, parts
from harness.site import SENDER, asking, message

BROKEN = {"refuses": "echo no room >&2; exit 75", "dies": "kill -9 $$", "hangs": "sleep 600"}


@pytest.fixture(params=[*BROKEN, "is missing"])
def broken_sendmail(request, site):
    site.configure(outbound_timeout="300ms")
    if request.param in BROKEN:
        site.before_sendmail(BROKEN[request.param])
    else:
        site.configure(outbound_sendmail="absent")


def test_an_mdn_goes_to_the_sender_from_the_null_sender(site):
    site.user("joe", doorstepMdnPolicy="always")
    assert "mdn=sent" in site.deliver(asking())
    assert site.only_sent().arguments == ["-i", "-f", "<>", "--", SENDER]
    assert fields(site.only_sent())["Disposition"] == (
        "automatic-action/MDN-sent-automatically; processed")


def test_a_failed_mdn_never_fails_a_delivery(site, broken_sendmail):
    site.user("joe", doorstepMdnPolicy="always")
    assert "mdn=failed" in site.deliver(asking())
    assert site.only_stored()


@cases("failure, later", {"refused": ("exit 75", "sent"), "killed": ("kill -9 $$", "already-sent")})
def test_an_mdn_is_tried_again_only_if_it_surely_did_not_go(site, failure, later):
    site.user("joe", doorstepMdnPolicy="always")
    site.before_sendmail(failure)
    assert "mdn=failed" in site.deliver(asking())
    site.before_sendmail("")
    assert f"mdn={later}" in site.deliver(asking())


@cases("attributes, status", {
    "disabled": ({"doorstepStatus": "disabled"}, "5.2.1"),
    "too large": ({"doorstepMaxMessageSize": "1K"}, "5.2.3"),
})
def test_a_refusal_by_the_entry_is_a_dsn_and_exit_0(site, attributes, status):
    site.user("joe", **attributes)
    assert site.attempt(message(body="x\n" * 200000)) == (0, "", "")
    assert site.only_sent().arguments == ["-i", "-f", "<>", "--", SENDER]
    assert fields(site.only_sent())["Status"] == status and not site.message_files()


def test_a_message_of_exactly_the_size_limit_fits(site):
    site.user("joe", doorstepMaxMessageSize=len(message()))
    site.deliver()
    site.deliver(b"Delivered-To: joe@example.com\n" + message())
    site.refuses("5.2.3", message() + b"x")
    assert len(site.stored()) == 2


def test_a_message_over_the_size_limit_can_be_returned_whole(site):
    site.user("joe", doorstepMaxMessageSize="1K")
    data = message(body="long\n" * 100000)
    site.refuses("5.2.3", data, "--ret", "full")
    assert parts(site.only_sent())[2][1] == data


@cases("arguments", {
    "-e": ["-e"],
    "report.failures": ["-o", "report.failures=exit"],
    "null sender": ["-f", ""],
    "invalid sender": ["-f", "no domain"],
    "notify never": ["--notify", "never"],
    "notify without failure": ["--notify", "success,delay"],
})
def test_without_a_dsn_the_mta_is_told(site, arguments):
    site.user("joe", doorstepStatus="disabled")
    assert site.attempt(None, *arguments) == (
        77, "5.2.1", "5.2.1 the recipient's mailbox is disabled\n")
    assert not site.sent()


def test_an_invalid_sender_is_named_as_the_reason_for_no_dsn(site):
    site.user("joe", doorstepStatus="disabled")
    assert "dsn=invalid-sender" in site.refuses("5.2.1", sender="no domain")


def test_a_dsn_that_was_not_handed_over_never_exits_0(site, broken_sendmail):
    site.user("joe", doorstepStatus="disabled")
    assert site.attempt()[:2] == (77, "5.2.1")


@pytest.mark.parametrize("sender, argument", [("a@x.org,b@y.org", '"a@x.org,b"@y.org'),
                                              ("-oQ/tmp@x.org", "-oQ/tmp@x.org")])
def test_a_sender_is_one_argument_and_one_address(site, sender, argument):
    site.user("joe", doorstepStatus="disabled")
    site.refuses("5.2.1", sender=sender)
    assert site.only_sent().arguments[3:] == ["--", argument]


def test_sendmail_gets_a_clean_environment_and_no_stray_descriptor(site):
    site.user("joe", doorstepStatus="disabled")
    site.before_sendmail('cat /proc/$$/environ >"$outbox/environment"; ls -l /proc/self/fd >"$outbox/seen"')
    with open(site.config) as stray:
        os.set_inheritable(stray.fileno(), True)
        site.refuses("5.2.1", env={"SECRET": "x", "MAIL_CONFIG": "etc"}, pass_fds=[stray.fileno()])
    assert (site.folder / "outbox/environment").read_text().split("\0") == [
        "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LANG=C", "MAIL_CONFIG=etc", "TZ=UTC", ""]
    assert re.findall(r" (\d+) -> ", (site.folder / "outbox/seen").read_text()) == ["0", "1", "2", "3"]  # 3 is ls's own
