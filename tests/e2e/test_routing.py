"""The routing draft's table and examples, and the SMTP relay."""

import pytest

from harness.cases import cases
from harness.machine import make_certificate
from harness.reports import fields
from harness.scripted import DnsServer, SmtpServer
from harness.site import SENDER, asking, message

HERE, THERE = "mail.example.com", "127.0.0.1"


@pytest.fixture
def remote(site, start):
    def remote(**script):
        server = start(SmtpServer, **script)
        site.configure(relay_port=server.port)
        site.user("joe", mailHost=THERE, doorstepMdnPolicy="always")
        return server
    return remote


@cases("host, routing, stored, submitted, relayed", {
    "here with an address": (HERE, "j@gw.example", 0, ["j@gw.example"], []),
    "here": (HERE, None, 1, [], []),
    "there with an address": (THERE, "j@gw.example", 0, [], ["j@gw.example"]),
    "there": (THERE, None, 0, [], ["joe@example.com"]),
    "address alone": (None, "j@gw.example", 0, ["j@gw.example"], []),
    "neither": (None, None, 1, [], []),
    "own address": (HERE, "JOE@example.com", 1, [], []),
})
def test_draft_4_3_every_row_of_the_table(site, remote, host, routing, stored, submitted, relayed):
    server = remote()
    site.user("joe", mailHost=host, mailRoutingAddress=routing)
    site.deliver()
    assert len(site.stored()) == stored
    assert [(sent.sender, *sent.recipients) for sent in site.sent()] == [
        (SENDER, address) for address in submitted]
    assert [line.split()[1] for line in server.commands if line.startswith("RCPT")] == [
        f"TO:<{address}>" for address in relayed]


@pytest.mark.parametrize("choice, status", [("reject", "5.4.4"), ("defer", "4.4.4")])
def test_draft_4_3_neither_attribute_may_be_an_error(site, choice, status):
    assert site.attempt(None, "-e", "-o", f"site.unrouted={choice}").status == status
    for attributes in {"mailHost": HERE}, {"mailRoutingAddress": "j@gw.example"}:
        site.user("joe", **attributes)
        site.deliver(None, "-o", f"site.unrouted={choice}")
    assert site.only_stored() and site.only_sent().recipients == ["j@gw.example"]


def test_draft_5_the_four_examples(site):
    site.ldif.write_text("".join(f"dn: {entry}\nobjectClass: inetLocalMailRecipient\n\n" for entry in [
        "uid=joe,o=Example Corp,c=US\nuid: joe\nmailLocalAddress: joe@example.com\n"
        "mailLocalAddress: joe@another.example.com\nmailHost: nsmail1.example.com\n"
        "mailDeliveryOption: mailbox\nmailQuota: 1000000\nmailForwardingAddress: mary@example.com",
        "uid=john,o=Example Corp,c=US\nuid: john\nmailLocalAddress: john@example.com\n"
        "mailRoutingAddress: John_Doe@xyz-gw.example.com",
        "cn=Scuba Group,o=Example Corp,c=US\nmailLocalAddress: scuba@example.com\n"
        "mailHost: host42.example.com\nmgrpRFC822MailMember: joe@example.com\n"
        "mgrpRFC822MailMember: john@example.com",
        "cn=Jane Roe Forwarding Alias,o=Example,c=US\nmailLocalAddress: janeroe@example.org\n"
        "mailHost: mail.example.org\nmailForwardingAddress: janeroe@elsewhere.example.com"]))
    for address, host in [("joe@another.example.com", "nsmail1.example.com"),
                          ("john@example.com", "mx.example.com"),
                          ("scuba@example.com", "host42.example.com"),
                          ("janeroe@example.org", "mail.example.org")]:
        site.deliver(None, "-o", f"site.hostname={host}", to=address)
    assert site.message_files() == site.files("joe") != []
    assert [sent.recipients for sent in site.sent()] == [
        ["mary@example.com"], ["John_Doe@xyz-gw.example.com"],
        ["joe@example.com", "john@example.com"], ["janeroe@elsewhere.example.com"]]


def test_a_relayed_message_gains_one_field_and_no_false_end(site, remote):
    server = remote()
    line = site.deliver(b"Delivered-To: joe@example.com\n" + asking(body=".\n..a\nb\r.\rc"))
    received, _, rest = server.messages[0].split(b"\r\n", 2)
    assert received.startswith(b"Received: by mail.example.com")
    assert rest == asking(body="..\n...a\nb\n..\nc\n").replace(b"\n", b"\r\n")
    assert "mdn=routed-elsewhere" in line and not site.sent()


DSN_FLAGS = "--notify", "success,delay", "--ret", "hdrs", "--envid", "a b", "--orcpt", "rfc822;A+b@x"


def test_rfc3461_5_2_1_dsn_parameters_are_passed_on(site, remote):
    server = remote()
    site.deliver(None, *DSN_FLAGS)
    assert server.commands[1:3] == [
        f"MAIL FROM:<{SENDER}> BODY=8BITMIME RET=HDRS ENVID=a+20b",
        "RCPT TO:<joe@example.com> NOTIFY=SUCCESS,DELAY ORCPT=rfc822;A+2Bb@x"]
    assert not site.sent()


def test_rfc3461_5_2_2_a_server_without_dsn_gets_none_and_the_sender_relayed(site, remote):
    server = remote(replies={"EHLO": "502 what?"})
    site.deliver(None, *DSN_FLAGS)
    assert server.commands[1:4] == [f"HELO {HERE}", f"MAIL FROM:<{SENDER}>",
                                    "RCPT TO:<joe@example.com>"]
    assert fields(site.only_sent())["Action"] == "relayed"


@pytest.mark.parametrize("verb", ["MAIL", "RCPT", "DATA", "."])
def test_rfc3461_6_3_a_refusal_is_reported_in_the_servers_words(site, remote, verb):
    remote(replies={verb: "550-5.1.1 <hidden@gw.example>\r\n550 is gone"})
    site.user("joe", mailHost=THERE, mailRoutingAddress="hidden@gw.example")
    assert site.attempt(None, "-e")[:2] == (77, "5.1.1")
    site.refuses("5.1.1")
    found = fields(site.only_sent())
    assert (found["Remote-MTA"], found["Diagnostic-Code"]) == (
        f"dns; {THERE}", "smtp; 550 5.1.1 <joe@example.com> is gone")


@cases("replies, cause", {
    "recipient deferred": ({"RCPT": "452 4.2.2 later"}, "452 4.2.2 later"),
    "data deferred": ({".": "451 oops"}, "451 oops"),
    "turned away": ({"": "554 go away"}, "554 go away"),
    "not SMTP": ({"MAIL": "hello"}, "does not speak SMTP"),
    "silent": ({".": None}, "timed out"),
    "endless reply": ({"RCPT": "x" * 5000}, "longer than"),
})
def test_anything_else_from_the_server_defers(site, remote, replies, cause):
    remote(replies=replies)
    site.defers(cause, None, "-o", "relay.timeout=500ms")


def test_utf8_addresses_need_smtputf8(site, remote):
    remote()
    assert site.attempt(None, "-e", sender="jörg@example.org")[:2] == (77, "5.6.7")
    server = remote(extensions=["SMTPUTF8"])
    site.deliver(sender="jörg@example.org")
    assert "MAIL FROM:<jörg@example.org> SMTPUTF8" in server.commands


def test_starttls(site, remote):
    good = make_certificate(site.folder, "good")
    wrong = make_certificate(site.folder, "wrong", "DNS:other.example")
    for tls, cause in (None, "does not offer"), (wrong, "certificate"):
        server = remote(tls=tls)
        site.defers(cause, None, "-o", "relay.starttls=verify", "-o", f"relay.ca_file={wrong[0]}")
        site.deliver()
        assert len(server.messages) == 1 and server.protected == bool(tls)
    server = remote(tls=good, replies={"STARTTLS": "220 go on\r\n550 injected"})
    site.deliver(None, "-o", "relay.starttls=verify", "-o", f"relay.ca_file={good[0]}")
    assert server.protected and server.messages


def test_broken_tls_is_done_without_where_it_is_optional(site, remote):
    server = remote(tls=("absent", "absent"))
    site.deliver()
    assert server.messages and not server.protected


def test_mx_records_are_tried_in_order(site, remote, start):
    last = remote()
    second = start(SmtpServer, host="127.0.0.3", port=last.port)
    dns = start(DnsServer, [(30, "127.0.0.1"), (10, "127.0.0.2"), (20, "127.0.0.3")])
    site.configure(relay_nameserver=dns.address)
    site.user("joe", mailHost="store.example.com")
    site.deliver()
    assert second.messages and not last.messages
    dns.records = [(10, HERE), (20, "127.0.0.1")]
    site.defers("back here")
    dns.records, dns.code = [], 2
    site.defers("DNS did not answer")


def test_the_site_can_turn_mx_records_off(site, remote, start):
    server = remote()
    site.configure(relay_nameserver=start(DnsServer, code=2).address)
    site.user("joe", mailHost="0x7f.0.0.1")  # A name to the DNS, and loopback to getaddrinfo.
    site.defers("DNS did not answer")
    site.deliver(None, "-o", "relay.mx=no")
    assert server.messages


def test_a_relay_loop_waits_and_at_last_fails(site, remote):
    server = remote()
    site.deliver()
    site.defers("came straight back", server.messages[0])
    assert site.attempt(b"Received: x\n" * 40 + message(), "-e")[:2] == (77, "5.4.6")


def test_rfc5321_5_1_equal_mx_records_share_the_mail(site, remote, start):
    last = remote()
    equals = [start(SmtpServer, host=host, port=last.port) for host in ("127.0.0.2", "127.0.0.3")]
    site.configure(relay_nameserver=start(DnsServer, [(10, "127.0.0.2"), (20, THERE), (10, "127.0.0.3")]).address)
    site.user("joe", mailHost="store.example.com")
    for _ in range(40):
        site.deliver()
        if all(server.messages for server in equals):
            break
    assert all(server.messages for server in equals) and not last.messages


@cases("data", {
    "body": message(body="Grüße\n"),
    "header": message(Subject="Grüße"),
    "far down": message(body="line\n" * 50000 + "ü\n"),
})
def test_rfc6152_3_eight_bit_data_needs_8bitmime(site, remote, data):
    server = remote(extensions=["DSN"])
    assert site.attempt(data, "-e")[:2] == (77, "5.6.3") and not server.messages
    server = remote()
    site.deliver(data)
    assert server.accepted[0].raw.endswith(data) and "BODY=8BITMIME" in server.accepted[0].arguments


@cases("data, sender", {"8BITMIME": (message(body="Grüße\n"), SENDER), "SMTPUTF8": (None, "jörg@example.org")})
def test_a_missing_extension_fails_a_message_only_if_every_server_lacks_it(site, remote, start, data, sender):
    lacking = remote(extensions=[])
    dns = start(DnsServer, [(10, THERE), (20, "127.0.0.2")])
    site.configure(relay_nameserver=dns.address)
    site.user("joe", mailHost="store.example.com")
    site.defers("127.0.0.2", data, sender=sender)
    dns.records = [(20, THERE), (10, "127.0.0.2")]
    site.defers("127.0.0.2", data, sender=sender)
    dns.records = [(10, THERE), (20, "127.0.0.2")]
    able = start(SmtpServer, host="127.0.0.2", port=lacking.port, extensions=["8BITMIME", "SMTPUTF8"])
    site.deliver(data, sender=sender)
    assert able.messages and not lacking.messages
