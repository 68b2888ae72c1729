"""Mail that goes back to real Postfix through the shipped listener keeps its envelope and its bytes."""

import base64

import dkim
import pytest

from harness.machine import free_port, require_root, run
from harness.postfix import Postfix, listener, snippet
from harness.scripted import SmtpServer
from harness.service import Service
from harness.site import SENDER, asking, message, parse


@pytest.fixture
def site(plain_site):
    require_root()
    return plain_site


@pytest.fixture
def mta(site, start):
    """Its next hop for example.net has no SMTPUTF8. Its own port rewrites nothing, as for a remote client."""
    next_hop, port = start(SmtpServer, host="127.0.0.2"), free_port()
    mta = start(Postfix, site.program, main=snippet("lmtp-main.cf").replace("2424", str(port)) + f"""
transport_maps = inline:{{example.org=virtual:, example.net=smtp:[127.0.0.2]:{next_hop.port}}}
virtual_mailbox_maps = inline:{{{SENDER}=senders/, john@example.com=-, mary@example.com=-}}
""", master=f"{listener(site)}127.0.0.1:{(remote := free_port())} inet n - n - - smtpd\n"
                "  -o local_header_rewrite_clients=\n")
    mta.port, mta.next_hop = remote, next_hop
    site.configure(serve_lmtp=f"127.0.0.1:{port}", outbound_sendmail=mta.sendmail)
    mta.service = start(Service, site)
    return mta


def configure(mta, site, **users):
    for name, attributes in users.items():
        site.user(name, **attributes)
    mta.service.reload()


def test_a_routed_message_is_known_by_the_address_that_the_sender_used(mta, site):
    configure(mta, site, john={"mailRoutingAddress": "mary@example.com"}, mary={"doorstepMdnPolicy": "always"})
    mta.send(SENDER, "john@example.com", asking(To="john@example.com"))
    assert parse(*mta.await_mail(site.mailbox("mary")))["Original-Recipient"] == "rfc822;john@example.com"
    (mdn,) = mta.await_returned()
    assert parse(mdn)["From"] == "john@example.com" and b"mary" not in mdn


def test_a_failure_behind_a_route_keeps_envid_and_ret(mta, site):
    configure(mta, site, john={"mailRoutingAddress": "gone@example.com"})
    mta.send(SENDER, "john@example.com", message(body="secret\n"), [], ["RET=HDRS", "ENVID=e1"])
    (dsn,) = mta.await_returned()
    assert b"Original-Envelope-Id: e1" in dsn and b"Original-Recipient: rfc822;john@example.com" in dsn
    assert b"Status: 5.1.1" in dsn and b"secret" not in dsn


def test_a_forwarded_signature_verifies_at_a_next_hop_without_smtputf8(mta, site):
    key = run("openssl", "genrsa", "-traditional", "1024").stdout
    public = run("openssl", "rsa", "-pubout", "-outform", "DER", input=key).stdout
    record = b"v=DKIM1; p=" + base64.b64encode(public)
    data = message(To="undisclosed-recipients", Subject="Grüße", body="From here\n.\ntrailing \nGrüße\n")
    signature = dkim.sign(data, b"s", b"example.org", key, canonicalize=(b"simple", b"simple"))
    configure(mta, site, john={"mailForwardingAddress": "away@example.net"})
    mta.send(SENDER, "john@example.com", signature.replace(b"\r\n", b"\n") + data)
    mta.await_log("to=<away@example.net>")
    (forwarded,) = mta.next_hop.accepted
    assert dkim.verify(forwarded.raw, dnsfunc=lambda *_, **__: record)
    assert not dkim.verify(forwarded.raw.replace(b"-recipients", b"-recipients@mail"), dnsfunc=lambda *_, **__: record)


def test_a_listener_with_limits_still_takes_a_group_once(site, start):
    """Postfix takes three recipients at a time here, and hangs up after four refusals."""
    members = [f"{name}{number}@example.{name}" for name in ("com", "org") for number in range(7)]
    mta = start(Postfix, site.program, main="""
mydestination = example.com
smtpd_recipient_limit = 3
smtpd_hard_error_limit = 4
smtpd_error_sleep_time = 0
smtpd_relay_restrictions = permit_mynetworks, reject
""")
    site.configure(outbound_smtp=f"127.0.0.1:{mta.port}")
    site.user("joe", mgrpRFC822MailMember=members, mgrpErrorsTo="owner@example.org")
    site.deliver()
    arrived = {parse(raw)["Delivered-To"]: raw for raw in mta.all_returned()}
    assert len(mta.all_returned()) == 8 and sorted(arrived) == [*members[7:], "owner@example.org"]
    assert arrived["owner@example.org"].count(b"Status: 5.1.1") == 7


def test_the_listener_expands_aliases_at_a_site_that_leaves_them_to_its_content_filter(site, start):
    mta = start(Postfix, site.program, master=listener(site), main="""
receive_override_options = no_address_mappings
virtual_alias_maps = inline:{alias@example.org=ann@example.org}
""")
    site.user("joe", mailForwardingAddress="alias@example.org")
    site.deliver()
    assert [parse(raw)["Delivered-To"] for raw in mta.await_returned()] == ["ann@example.org"]
