"""Mail that goes back to real Postfix through the shipped listener keeps its envelope and its bytes."""

import base64

import dkim
import pytest

from harness.machine import free_port, require_root, run, wait_for
from harness.postfix import ACCOUNTS, Postfix, listener, snippet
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


def account(name):
    return "{0}:{0}".format(ACCOUNTS[name])


@pytest.fixture
def socket_mta(site, start):
    mta = start(Postfix, site.program, main=snippet("pipe-main.cf"),
                master=snippet("pipe-master.cf").replace(" -e\n", f" -e -c {site.config}\n") +
                snippet("socket-master.cf"))
    wait_for(mta.socket.exists, mta.daemon.said)
    site.configure(outbound_smtp=mta.socket, outbound_sendmail=mta.sendmail, mailbox_user=account("vmail"))
    site.user("joe", mailForwardingAddress="ann@example.org")
    return mta


def test_the_shared_account_forwards_through_the_shipped_socket(site, socket_mta):
    socket_mta.send(SENDER, "joe@example.com", message())
    assert parse(*socket_mta.await_returned())["Delivered-To"] == "ann@example.org"
    socket_mta.await_log("postfix/doorstep/smtpd")


def test_the_socket_is_closed_to_other_accounts(site, socket_mta):
    site.configure(mailbox_user=account("joe"))
    site.defers(f"outbound.smtp: {socket_mta.socket}: cannot connect: Permission denied")
    assert "cannot connect: Permission denied" in str(site.json("check")[1]["faults"])


def test_check_passes_the_socket_until_its_folder_is_open_to_all(site, socket_mta):
    def about_mta():
        found = site.json("check")[1]
        return str([one for one in found["faults"] + found["warnings"] if "mta" in one.values()])

    assert about_mta() == "[]"
    socket_mta.socket.parent.chmod(0o711)
    assert "every local account" in about_mta()


def test_check_offers_the_socket_to_a_shared_account_that_uses_the_port(site, start):
    mta = start(Postfix, site.program, master=listener(site))
    site.configure(outbound_sendmail=mta.sendmail, mailbox_user=account("vmail"))
    assert "socket-master.cf" in str(site.json("check")[1]["warnings"])


def test_the_socket_and_the_port_have_the_same_settings():
    socket, port = ([line for line in snippet(name).splitlines() if line.startswith("  -o")]
                    for name in ("socket-master.cf", "listener-master.cf"))
    assert socket == port
