"""From SMTP through real OpenSMTPD to a Maildir, and the reports back."""

import pytest

from harness.machine import require_root
from harness.opensmtpd import OpenSmtpd
from harness.site import SENDER, asking, message, parse


@pytest.fixture
def site(plain_site):
    require_root()
    plain_site.configure(outbound_sendmail=None)
    return plain_site


@pytest.fixture
def smtpd(site, start):
    return start(OpenSmtpd, site)


@pytest.mark.parametrize("sender, recipient, name", [
    ("", "Joe+Tag@example.com", "joe"),
    ("o'brien@example.org", "o'brien@example.com", "o'brien"),
    ("a$HOME@example.org", "joe+$HOME@example.com", "joe")])
def test_mail_arrives_intact_with_its_envelope(smtpd, site, sender, recipient, name):
    site.user(name)
    data = message(body=f"From here\n.\n..\nGrüße\n{'long' * 500}\n")
    smtpd.send(sender, recipient, b"Return-Path: <forged@x>\nOriginal-Recipient: rfc822;forged@x\n" + data)
    (stored,) = smtpd.await_mail(site.mailbox(name))
    assert stored.endswith(data)
    assert [parse(stored).get_all(field) for field in ("Return-Path", "Original-Recipient", "Delivered-To")] == [
        [f"<{sender}>"], [f"rfc822;{recipient}"], [recipient]]


def test_an_alias_is_named_as_the_original_recipient(smtpd, site):
    smtpd.send(SENDER, "help@example.com", message())
    stored = parse(*smtpd.await_mail(site.mailbox()))
    assert stored.get_all("Original-Recipient") == ["rfc822;help@example.com"]
    assert stored.get_all("Delivered-To") == ["joe@example.com", "help@example.com"]


def test_an_mdn_comes_back_through_sendmail(smtpd, site):
    site.user("joe", doorstepMdnPolicy="always")
    smtpd.send(SENDER, "joe@example.com", asking())
    assert b"MDN-sent-automatically; processed" in smtpd.await_returned()[0]
    assert f"from=<> to=<{SENDER}>" in smtpd.daemon.said()


def test_an_unknown_address_bounces_though_the_owner_has_an_entry(smtpd, site):
    site.user("vmail")
    smtpd.send(SENDER, "nobody@example.com", message())
    assert b"5.1.1 no such recipient" in smtpd.await_returned()[0]


def test_a_disabled_account_gives_one_dsn(smtpd, site):
    site.user("joe", doorstepStatus="disabled")
    smtpd.send(SENDER, "joe@example.com", message())
    smtpd.await_returned()
    (dsn,) = smtpd.all_returned()
    assert b"Action: failed" in dsn and b"5.2.1" in dsn


def test_mail_waits_out_a_directory_outage(smtpd, site, slapd):
    site.use(slapd)
    slapd.stop()
    smtpd.send(SENDER, "joe@example.com", message())
    smtpd.await_log("4.4.3")
    slapd.start()
    smtpd.flush()
    assert smtpd.all_returned() == [] and len(site.stored()) == 1


def test_a_killed_delivery_is_tried_again(smtpd, site):
    site.user("joe", mailForwardingAddress="home@example.org")
    site.configure(outbound_sendmail="sendmail")
    site.before_sendmail("kill -KILL $PPID; exit 1")
    smtpd.send(SENDER, "joe@example.com", message())
    smtpd.await_log("result=TempFail")
    site.before_sendmail("")
    smtpd.flush()
    assert smtpd.all_returned() == [] and site.only_sent().recipients == ["home@example.org"]


def test_mail_waits_for_a_missing_program(smtpd, site):
    with smtpd.without_doorstep():
        smtpd.send(SENDER, "joe@example.com", message())
        smtpd.await_log("result=TempFail")
    smtpd.flush()
    assert smtpd.all_returned() == [] and len(site.stored()) == 1
