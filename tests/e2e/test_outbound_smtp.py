"""What Doorstep says to the MTA under outbound.smtp, and what it makes of each reply."""

import pytest

from harness.cases import cases
from harness.reports import fields, readable
from harness.scripted import SmtpServer
from harness.site import SENDER, asking, message

ANN, BOB, CAT = "ann@example.net", "bob@example.net", "cat@example.net"
REQUEST = "--orcpt", "rfc822;Joe+x@example.com", "--envid", "e=1", "--ret", "hdrs"
KEPT = f"MAIL FROM:<{SENDER}> BODY=8BITMIME RET=HDRS ENVID=e+3D1"
ORCPT = "ORCPT=rfc822;Joe+2Bx@example.com"
UNKNOWN = "550 5.1.1 no such user"

ENTRIES = {
    "forward": {"mailForwardingAddress": ANN},
    "routed": {"mailRoutingAddress": ANN},
    "two forwards": {"mailForwardingAddress": [ANN, BOB]},
    "with a copy": {"mailForwardingAddress": ANN, "mailDeliveryOption": "mailbox"},
    "group": {"mgrpRFC822MailMember": [ANN, BOB]},
    "list": {"mgrpRFC822MailMember": [ANN, BOB], "mgrpErrorsTo": "owner@example.com"},
}


@pytest.fixture
def site(plain_site):
    return plain_site


@pytest.fixture
def mta(site, start):
    def mta(**script):
        server = start(SmtpServer, **script)
        site.configure(outbound_smtp=f"127.0.0.1:{server.port}", outbound_sendmail="absent")
        return server
    return mta


def reached(server):
    return sorted(address for mail in server.accepted if mail.sender for address in mail.recipients)


def reports(server):
    return [mail for mail in server.accepted if not mail.sender]


@cases("entry, notify, mail, parameters, action", {
    "5.2.7.2 forward": ("forward", "success", KEPT, f" NOTIFY=SUCCESS {ORCPT}", None),
    "5.2.7.2 routed": ("routed", "never", KEPT, f" NOTIFY=NEVER {ORCPT}", None),
    "5.2.1 no notify": ("forward", "", KEPT, f" {ORCPT}", None),
    "5.2.7.3 both": ("two forwards", "success,failure", KEPT, f" NOTIFY=FAILURE {ORCPT}", "expanded"),
    "5.2.7.3 success": ("two forwards", "success", KEPT, f" NOTIFY=NEVER {ORCPT}", "expanded"),
    "5.2.7.3 group": ("group", "success,delay", KEPT, f" NOTIFY=DELAY {ORCPT}", "expanded"),
    "5.2.3 with a copy": ("with a copy", "success,failure", KEPT, f" NOTIFY=FAILURE {ORCPT}", "delivered"),
    "5.2.7.1 list": ("list", "success", "MAIL FROM:<owner@example.com> BODY=8BITMIME", "", "delivered"),
})
def test_rfc3461_the_request_is_passed_on_or_answered(site, mta, entry, notify, mail, parameters, action):
    server = mta()
    site.user("joe", **ENTRIES[entry])
    site.deliver(None, *REQUEST, "--notify", notify)
    assert server.commands[1:3] == [mail, f"RCPT TO:<{ANN}>{parameters}"]
    assert [fields(report)["Action"] for report in reports(server)] == [action] * bool(action)


@cases("choice, parameters, actions", {
    "srs": ("srs", f" NOTIFY=SUCCESS {ORCPT}", []),
    "recipient": ("recipient", "", ["delivered"]),
})
def test_rfc3461_5_2_7_4_the_request_goes_only_where_reports_come_back(site, mta, choice, parameters, actions):
    server = mta()
    (site.folder / "secret").write_text("secret\n")
    site.configure(outbound_forward_sender=choice, outbound_srs_domain="example.com", outbound_srs_secret_file="secret")
    site.user("joe", **ENTRIES["forward"])
    site.deliver(None, *REQUEST, "--notify", "success")
    assert server.commands[2] == f"RCPT TO:<{ANN}>{parameters}"
    assert [fields(report)["Action"] for report in reports(server)] == actions


@pytest.mark.parametrize("way", ["sendmail", "smtp"])
@cases("entry, action, disposition", {
    "forward": ("forward", "relayed", "dispatched"),
    "two forwards": ("two forwards", "relayed", "dispatched"),
    "with a copy": ("with a copy", "delivered", "processed"),
    "group": ("group", "relayed", "processed"),
    "list": ("list", "delivered", "processed"),
})
def test_rfc3461_5_2_7_3_a_request_that_cannot_be_passed_on_is_never_expanded(
        site, mta, way, entry, action, disposition):
    server = mta(extensions=()) if way == "smtp" else None
    site.user("joe", doorstepMdnPolicy="always", **ENTRIES[entry])
    site.deliver(asking(), "--notify", "success")
    _, dsn, mdn = server.accepted if server else site.sent()
    assert fields(dsn)["Action"] == action and fields(mdn)["Disposition"].endswith(disposition)
    assert b"example.net" not in dsn.raw + mdn.raw
    assert not server or "=" not in "".join(server.commands)


def test_rfc3461_6_1_nothing_is_reported_about_an_answer(site, mta):
    server = mta()
    site.user("joe", doorstepMdnPolicy="always", mailAutoReplyText="Away.")
    site.deliver(asking(), *REQUEST, "--notify", "success")
    assert [command for command in server.commands if command[:4] in ("MAIL", "RCPT")] == [
        "MAIL FROM:<> BODY=8BITMIME", f"RCPT TO:<{SENDER}> NOTIFY=NEVER"] * 3


def test_a_parameter_that_a_server_could_refuse_is_left_out(site, mta):
    server = mta()
    site.user("joe", **ENTRIES["forward"])
    site.deliver(None, "--envid", "ü", "--orcpt", "rfc822;" + "a" * 490 + "@example.com")
    assert server.commands[1:3] == [f"MAIL FROM:<{SENDER}> BODY=8BITMIME", f"RCPT TO:<{ANN}>"]


def test_only_an_address_that_needs_it_is_sent_with_smtputf8(site, mta):
    server = mta(extensions=["SMTPUTF8"])
    site.user("joe", mailForwardingAddress=[ANN, "jörg@example.net", "zoe@example.net"])
    site.deliver(message(Subject="Grüße"))
    assert [(mail.arguments, mail.recipients) for mail in server.accepted] == [
        ([], [ANN, "zoe@example.net"]), (["SMTPUTF8"], ["jörg@example.net"])]


@cases("member, script, status", {
    "unknown user": (BOB, {"replies": {f"RCPT TO:<{BOB}>": UNKNOWN}}, "5.1.1"),
    "no enhanced code": (BOB, {"replies": {f"RCPT TO:<{BOB}>": "550 Unrouteable address"}}, "5.0.0"),
    "no smtputf8": ("björn@example.net", {}, "5.6.7"),
})
def test_a_refused_member_is_reported_and_stops_nobody(site, mta, member, script, status):
    server = mta(**script)
    site.user("joe", mgrpRFC822MailMember=[ANN, member, CAT], mgrpErrorsTo="owner@example.com")
    assert "refused=" in site.deliver(None, "--notify", "never")
    (dsn,) = reports(server)
    assert reached(server) == [ANN, CAT] and dsn.recipients == ["owner@example.com"]
    assert (fields(dsn)["Final-Recipient"].split(";")[1], fields(dsn)["Status"]) == (member, status)
    assert member in readable(dsn)


def test_a_refused_address_of_an_alias_is_not_reported_under_notify_never(site, mta):
    server = mta(replies={f"RCPT TO:<{ANN}>": UNKNOWN})
    site.user("joe", **ENTRIES["two forwards"])
    site.deliver(None, "--notify", "never")
    assert reached(server) == [BOB] and not reports(server)


@cases("verb, reply", {"recipient": ("RCPT", UNKNOWN), "message": (".", "552 5.3.4 too large")})
def test_a_message_that_nobody_gets_is_a_failure(site, mta, verb, reply):
    mta(replies={verb: reply})
    site.user("joe", **ENTRIES["two forwards"])
    assert site.attempt(None, "-e")[:2] == (77, reply.split()[1])


def test_a_message_that_neither_forward_nor_member_gets_is_a_failure(site, mta):
    server = mta(replies={f"RCPT TO:<{ANN}>": UNKNOWN, f"RCPT TO:<{BOB}>": UNKNOWN})
    site.user("joe", mailForwardingAddress=ANN, mgrpRFC822MailMember=BOB, doorstepMdnPolicy="always")
    assert site.attempt(asking(), "--notify", "success")[:2] == (77, "5.1.1") and not server.accepted


def test_a_refused_forward_is_not_called_passed_on(site, mta):
    server = mta(replies={f"RCPT TO:<{ANN}>": UNKNOWN})
    site.user("joe", mailQuota="10", **ENTRIES["with a copy"])
    site.attempt()
    _, about_the_copy = reports(server)
    assert fields(about_the_copy)["Status"] == "5.2.2" and "passed on" not in readable(about_the_copy)


@cases("reply", {
    "for now": "450 4.2.0 later",
    "relay access": "554 5.7.1 Relay access denied",
    "relay access in Exim": "550 relay not permitted",
    "the sender": "550 5.1.0 Sender address rejected",
})
def test_a_deferred_member_waits_alone(site, mta, reply):
    server = mta(replies={f"RCPT TO:<{BOB}>": reply})
    site.user("joe", mgrpRFC822MailMember=[ANN, BOB, CAT])
    site.defers(reply)
    assert reached(server) == [ANN, CAT]
    del server.replies[f"RCPT TO:<{BOB}>"]
    site.deliver()
    assert reached(server) == [ANN, BOB, CAT] and not reports(server)


@pytest.mark.parametrize("state", [None, "absent/state"], ids=["no site.state", "site.state out of reach"])
def test_without_records_a_deferred_member_doubles_nobody(site, mta, state):
    server = mta(replies={f"RCPT TO:<{ANN}>": UNKNOWN, f"RCPT TO:<{BOB}>": "450 4.2.0 later"})
    (site.folder / "absent").touch()
    site.configure(mailbox_path=None, site_state=state)
    site.user("joe", mgrpRFC822MailMember=[ANN, BOB, CAT])
    site.defers("450 4.2.0 later")
    del server.replies[f"RCPT TO:<{BOB}>"]
    site.deliver()
    assert reached(server) == [BOB, CAT] and len(reports(server)) == 1


@pytest.mark.parametrize("code", ["452", "552"])
def test_rfc5321_4_5_3_1_10_too_many_recipients_is_no_refusal(site, mta, code):
    server = mta()
    usual = server.reply_to
    server.reply_to = lambda verb: f"{code} too many" if verb == "RCPT" and server.envelope[2] else usual(verb)
    site.user("joe", mgrpRFC822MailMember=[ANN, BOB, CAT])
    site.deliver()
    assert reached(server) == [ANN, BOB, CAT] and not reports(server)


def test_a_domain_outside_ascii_is_sent_as_a_labels_where_smtputf8_is_not_offered(site, mta):
    server = mta()
    site.user("joe", mailForwardingAddress=[ANN, "bob@bücher.example"])
    site.deliver()
    assert reached(server) == [ANN, "bob@xn--bcher-kva.example"] and not reports(server)


@cases("replies", {
    "greeting": {"": "554 go away"},
    "sender": {"MAIL": "530 5.7.0 authenticate first"},
    "data command": {"DATA": "554 no"},
    "end of data": {".": "451 4.3.0 queue file write error"},
    "shutting down": {"RCPT": "421 bye"},
})
def test_any_other_trouble_with_the_mta_defers(site, mta, replies):
    server = mta(replies=replies)
    site.user("joe", **ENTRIES["forward"])
    site.defers(f"outbound.smtp: 127.0.0.1:{server.port}: {next(iter(replies.values()))}")


def test_an_mta_that_is_down_defers_a_forward_and_leaves_a_refusal_to_the_mta(site, mta):
    mta().stop()
    site.user("joe", **ENTRIES["forward"])
    site.defers("outbound.smtp")
    site.user("joe", doorstepStatus="disabled")
    assert site.attempt()[:2] == (77, "5.2.1")


def test_an_answer_that_may_have_gone_is_not_sent_again(site, mta):
    server = mta(replies={".": None})
    site.user("joe", doorstepMdnPolicy="always")
    assert "mdn=failed" in site.deliver(asking(), "-o", "outbound.timeout=500ms") and server.messages
    assert "mdn=already-sent" in site.deliver(asking())
