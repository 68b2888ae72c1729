"""From SMTP through real Exim to a Maildir, by pipe and by LMTP, and the reports back."""

import pytest

from harness.exim import Exim, snippet
from harness.machine import free_port, require_root
from harness.service import Service
from harness.site import SENDER, asking, message, parse

pipe_only = pytest.mark.parametrize("exim", ["pipe"], indirect=True)
lmtp_only = pytest.mark.parametrize("exim", ["lmtp"], indirect=True)


@pytest.fixture
def site(plain_site):
    require_root()
    plain_site.configure(outbound_sendmail=None)
    return plain_site


@pytest.fixture(params=["pipe", "lmtp"])
def exim(request, site, start):
    port = free_port()
    exim = start(Exim, site, snippet(f"{request.param}-transport.conf").replace("2424", str(port)))
    site.configure(serve_lmtp=f"127.0.0.1:{port}")
    exim.service = start(Service, exim.as_vmail(site)) if request.param == "lmtp" else None
    return exim


def reload(exim):
    if exim.service:
        exim.service.reload()


def trace(raw):
    return [parse(raw).get_all(name) for name in ("Return-Path", "Original-Recipient", "Delivered-To")]


@pytest.mark.parametrize("sender, recipient, name", [
    ("", "Joe+Tag@example.com", "joe"),
    ("o'brien@example.org", "o'brien@example.com", "o'brien"),
    (SENDER, '"joe+a:B=$HOME c"@example.com', "joe")])
def test_mail_arrives_intact_with_its_envelope(exim, site, sender, recipient, name):
    site.user(name)
    data = message(body=f"From here\n.\n..\nGrüße\n{'long' * 500}\n")
    exim.send(sender, recipient, b"Return-Path: <forged@x>\nOriginal-Recipient: rfc822;forged@x\n" + data)
    (stored,) = exim.await_mail(site.mailbox(name))
    assert stored.endswith(data)
    assert trace(stored) == [[f"<{sender}>"], [f"rfc822;{recipient}"], [recipient]]


@pipe_only
def test_the_pipe_names_an_alias_as_the_original_recipient(exim, site):
    exim.send(SENDER, "help@example.com", message())
    assert trace(*exim.await_mail(site.mailbox()))[1:] == [["rfc822;help@example.com"], ["joe@example.com"]]


@lmtp_only
def test_lmtp_carries_the_dsn_parameters(exim, site):
    exim.send(SENDER, "joe@example.com", message(), ["NOTIFY=SUCCESS", "ORCPT=rfc822;first@example.net"])
    assert trace(*exim.await_mail(site.mailbox()))[1] == ["rfc822;first@example.net"]
    exim.await_returned()
    (dsn,) = exim.all_returned()
    assert b"Action: delivered" in dsn


def test_an_mdn_comes_back_through_sendmail(exim, site):
    site.user("joe", doorstepMdnPolicy="always")
    exim.send(SENDER, "joe@example.com", asking())
    (mdn,) = exim.await_returned()
    assert parse(mdn)["Return-Path"] == "<>" and b"MDN-sent-automatically; processed" in mdn


def test_forwarded_mail_keeps_its_sender(exim, site):
    site.user("joe", mailForwardingAddress="home@example.org")
    exim.send(SENDER, "joe@example.com", message())
    assert parse(*exim.await_returned())["Return-Path"] == f"<{SENDER}>"


def test_an_unknown_address_bounces_though_it_is_like_a_login_name(exim, site):
    site.user("mary", mailLocalAddress="m.smith@example.com")
    exim.send(SENDER, "mary@example.com", message())
    assert b"5.1.1 no such recipient" in exim.await_returned()[0]


def test_mail_waits_out_a_directory_outage(exim, site, slapd):
    site.use(slapd)
    reload(exim)
    slapd.stop()
    exim.send(SENDER, "joe@example.com", message())
    exim.await_log("4.4.3")
    slapd.start()
    exim.flush()
    assert exim.all_returned() == [] and len(site.stored()) == 1


@pytest.mark.parametrize("signal", ["SEGV", "ABRT", "KILL"])
def test_a_crash_defers_and_needs_no_thawing(exim, site, signal):
    site.user("joe", mailForwardingAddress="home@example.org")
    site.configure(outbound_sendmail="sendmail")
    reload(exim)
    site.before_sendmail(f"kill -{signal} $PPID; exit 1")
    exim.send(SENDER, "joe@example.com", message())
    exim.await_log("== joe@example.com")
    site.before_sendmail("")
    exim.flush()
    assert exim.all_returned() == [] and site.only_sent().recipients == ["home@example.org"]


@pipe_only
def test_mail_waits_for_a_missing_program(exim, site):
    with exim.without_doorstep():
        exim.send(SENDER, "joe@example.com", message())
        exim.await_log("== joe@example.com")
    exim.flush()
    assert exim.all_returned() == [] and len(site.stored()) == 1
