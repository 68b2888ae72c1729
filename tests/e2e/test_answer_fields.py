"""What the person who gets a reply or a report reads in it, and what they must not."""

import pytest

from harness.cases import cases
from harness.reports import fields, readable, types
from harness.scripted import SmtpServer
from harness.site import SENDER, asking, logged, message

STAFF = "all-staff@example.com"
PRIVATE = "j.secret@private.example.net"
DIRECT = "X-DIRECT-FINAL-DESTINATION-DELIVERY"


def vacation(options=""):
    return {"mailSieveRuleSource": f'require "vacation"; vacation {options} "Away.";'}


def author(sent):
    """The name and address in From, which has to be a valid field with one of them."""
    field = sent.message["From"]
    assert not field.defects
    (only,) = field.addresses
    return only.display_name, only.addr_spec


@pytest.mark.parametrize("written, name", [
    ("Doe, Joe", "Doe, Joe"), (r'\"Doe, Joe\"', "Doe, Joe"), ("Dö, Jö", "Dö, Jö"), ("Dr. Joe", "Dr. Joe"),
    ("=?utf-8?q?D=C3=B6=2C_J?=", "Dö, J"), ("Joe @ home", "Joe @ home")])
def test_the_from_of_a_vacation_is_one_author(site, written, name):
    site.user("joe", **vacation(f':from "{written} <joe@example.com>"'))
    site.deliver()
    assert author(site.only_sent()) == (name, "joe@example.com")


@pytest.mark.parametrize("written, subject", [
    ("1+1=?", "1+1=?"), ("1+1=? =?utf-8?q?f=C3=BCr?= dich", None), ("a=? b?= c", "a=? b?= c"),
    ("=?utf-8?b?PT91dGYtOD9xP3g/PQ==?=", "=?utf-8?q?x?="), ("=?utf-8?b?MSsxPT8gZsO8cg==?=", "1+1=? für")])
def test_a_subject_comes_back_as_it_was(site, written, subject):
    site.user("joe", mailAutoReplyText="Away.", doorstepMdnPolicy="always")
    site.deliver(asking(Subject=written))
    for sent in site.sent():
        assert sent.message["Subject"].split(": ", 1)[1] == (subject or "1+1=? für dich")
        assert sent.raw.isascii()
    assert len(site.sent()) == 2


@pytest.mark.parametrize("identifier", ["<a b@example.org>", '<"a b"@example.org>', "<grüße@example.org>"])
def test_rfc8098_3_2_5_any_message_id_is_named(site, identifier):
    site.user("joe", doorstepMdnPolicy="always")
    site.deliver(asking(Message_ID=identifier))
    sent = site.only_sent()
    assert fields(sent)["Original-Message-ID"] == identifier
    assert ("global" in types(sent)[1]) == (not identifier.isascii())
    assert sent.raw.split(b"\n\n")[0].isascii()


@cases("entry, arguments", {
    "the MTA's alias": ({"mailAutoReplyText": "Away."}, ("-a", STAFF)),
    "known by ORCPT": ({"mailAutoReplyText": "Away."}, ("--orcpt", f"rfc822;{STAFF}")),
    "by a script": (vacation(), ("-a", STAFF)),
    "hidden by his catch-all": ({**vacation(), "mailLocalAddress": ["joe@example.com", "@example.com"]}, ("-a", STAFF)),
    "named by a script": (vacation(f':addresses "{STAFF}"'), ())})
def test_a_reply_comes_only_from_an_address_that_the_directory_gives(site, entry, arguments):
    site.user("joe", **entry)
    site.deliver(message(To=STAFF), "-o", "outbound.reply_sender=user", *arguments)
    sent = site.only_sent()
    assert (sent.sender, sent.message["From"], sent.message["Sender"]) == ("joe@example.com", "joe@example.com", None)


def test_mail_to_the_mtas_aliases_can_go_without_a_reply(site):
    site.user("joe", mailAutoReplyText="Away.")
    site.user("sales", mailForwardingAddress="joe@example.com")
    site.configure(report_alias_replies="no")
    assert logged(site.deliver(message(To=STAFF), "-a", STAFF))["reply"] == "not-addressed"
    site.deliver(message(To="sales@example.com"), "-a", "sales@example.com")
    assert site.only_sent().message["From"] == "sales@example.com"


@cases("outer, sender, text", {
    "a colleague": ("Out.", "ann@example.com", "In.\n"), "an outsider": ("Out.", SENDER, "Out.\n"),
    "a colleague, with one text": (None, "ann@Example.COM", "In.\n"),
    "an outsider, with one text": (None, SENDER, None),
    "an outsider behind our SRS": ("Out.", "SRS0=abcd=TT=example.org=ann@example.com", "Out.\n")})
def test_colleagues_get_the_internal_text(site, outer, sender, text):
    site.configure(site_domains="example.com")
    site.user("joe", mailAutoReplyText=outer, mailAutoReplyTextInternal="In.")
    line = site.deliver(sender=sender)
    assert [sent.message.get_content() for sent in site.sent()] == ([text] if text else [])
    assert logged(line)["reply"] == ("sent" if text else "not-internal")


@pytest.mark.parametrize("pattern, original, subject", [
    ("Weg: {subject}", "=?utf-8?q?Gr=C3=BC=C3=9Fe?=", "Weg: Grüße"),
    ("{x} { {Subject}!", "{subject}", "{x} { {subject}!"),
    ("Away {subject}", None, "Away")])
def test_a_replys_subject_can_quote_the_senders(site, pattern, original, subject):
    site.user("joe", mailAutoReplyText="Away.", doorstepReplySubject=pattern)
    site.deliver(message(Subject=original))
    assert site.only_sent().message["Subject"] == subject


@pytest.mark.parametrize("entry", [{"mailAutoReplyText": "Away."}, vacation()], ids=["entry", "script"])
@pytest.mark.parametrize("name, shown", [
    ("Doe, Joe", "Doe, Joe"), ("Jö <x@evil.test>", "Jö <x@evil.test>"), ("Joe\nBcc: x", "Joe Bcc: x")])
def test_a_reply_has_the_persons_name(site, entry, name, shown):
    site.configure(attributes_name="description")
    site.user("joe", description=name, **entry)
    site.deliver()
    assert author(site.only_sent()) == (shown, "joe@example.com")


@cases("option, request_", {
    "as the reference asks": (f"{DIRECT}=optional,true", SENDER),
    "required": (f"{DIRECT.lower()}=required,true", SENDER),
    "among others": (f"a=optional,b; {DIRECT} = optional , true", SENDER),
    "by the option alone": (f"{DIRECT}=optional,true", None)})
def test_direct_a_stored_message_is_dispatched(site, option, request_):
    site.user("joe", doorstepMdnPolicy="always")
    site.before_sendmail(f"ls {site.mailbox()}/new {site.mailbox()}/cur | grep -q '^[0-9]' || exit 1")
    site.deliver(asking(f"Disposition-Notification-Options: {option}", Disposition_Notification_To=request_))
    report = fields(site.only_sent())
    assert report["Disposition"] == "automatic-action/MDN-sent-automatically; dispatched" and report[DIRECT] == ""
    assert "was delivered" in readable(site.only_sent())


@cases("entry, importance, word", {
    "against the policy": ({}, "optional", "policy-never"),
    "forwarded": ({"doorstepMdnPolicy": "always", "mailForwardingAddress": PRIVATE}, "optional", "sent"),
    "forwarded, and required": ({"doorstepMdnPolicy": "always", "mailForwardingAddress": PRIVATE}, "required",
                                "required-option")})
def test_direct_only_a_stored_message_is_said_to_have_arrived(site, entry, importance, word):
    site.user("joe", **entry)
    assert logged(site.deliver(asking(f"Disposition-Notification-Options: {DIRECT}={importance},true")))["mdn"] == word
    assert not any(DIRECT in fields(sent) for sent in site.sent() if sent.sender == "<>")


def refusing(site, start, reply):
    server = start(SmtpServer, replies={f"RCPT TO:<{address}>": reply for address in (PRIVATE, "x" + PRIVATE)})
    site.configure(outbound_smtp=f"127.0.0.1:{server.port}")
    return server


@pytest.mark.parametrize("words", [f"<{PRIVATE}>: no such user", f"{PRIVATE.upper()}... no such user",
                                   "no such user 'j.secret' at private.example.net."])
@cases("entry", {
    "a forward": {"mailForwardingAddress": PRIVATE}, "a routing address": {"mailRoutingAddress": PRIVATE},
    "beside a copy": {"mailForwardingAddress": [PRIVATE, "x" + PRIVATE], "mailDeliveryOption": "mailbox"},
    "a member": {"mgrpRFC822MailMember": [PRIVATE, "bob@example.net"]},
    "a redirect": {"mailSieveRuleSource": f'redirect "{PRIVATE}"; keep;'}})
def test_rfc3464_4_2_the_first_sender_sees_only_the_address_that_they_used(site, start, entry, words):
    server = refusing(site, start, f"550 5.1.1 {words}")
    site.user("joe", **entry)
    line = site.attempt(None, "-v").output
    (report,) = [mail for mail in server.accepted if not mail.sender]
    assert b"secret" not in report.raw.lower() and b"private" not in report.raw.lower()
    assert fields(report)["Final-Recipient"] == "rfc822;joe@example.com"
    assert "no such user" in fields(report)["Diagnostic-Code"] and "secret" in line


@pytest.mark.parametrize("code, reply", [(77, "550 5.2.2"), (75, "450 4.2.2")])
def test_nor_does_a_status_line_name_a_private_forward(site, start, code, reply):
    refusing(site, start, f"{reply} <{PRIVATE}> is full")
    site.user("joe", mailForwardingAddress=PRIVATE)
    result = site.attempt(None, "-e")
    assert result.code == code and "<joe@example.com> is full" in result.output and "secret" not in result.output


@cases("entry, arguments, reader", {
    "errors_to": ({"mgrpRFC822MailMember": [PRIVATE, "bob@example.net"], "mgrpErrorsTo": "owner@example.com"}, (),
                  "owner"),
    "who forwards": ({"mailForwardingAddress": PRIVATE, "mailDeliveryOption": "mailbox"},
                     ("-o", "outbound.forward_sender=recipient"), "joe")})
def test_the_owner_still_learns_which_address_failed(site, start, entry, arguments, reader):
    server = refusing(site, start, f"550 5.1.1 <{PRIVATE}> is unknown")
    site.user("joe", **entry)
    site.deliver(None, *arguments)
    (report,) = [mail for mail in server.accepted if not mail.sender]
    assert report.recipients == [f"{reader}@example.com"] and fields(report)["Final-Recipient"] == f"rfc822;{PRIVATE}"


@cases("first, named", {
    "a forward": ({"mailForwardingAddress": "secret@example.com"}, "joe"),
    "a list": ({"mgrpRFC822MailMember": "secret@example.com", "mgrpErrorsTo": "owner@example.com"}, "secret")})
def test_a_failure_at_the_next_hop_names_the_member_only_to_errors_to(site, first, named):
    site.user("joe", **first)
    site.user("secret", doorstepStatus="disabled")
    site.deliver()
    onward = site.only_sent()
    trace = b"Received: by mail.example.com (Postfix, from userid 8) for <secret@example.com>; today\n"
    site.attempt(trace + onward.raw, "--ret", "full", to="secret@example.com", sender=onward.sender)
    report = site.sent()[1]
    assert fields(report)["Final-Recipient"] == f"rfc822;{named}@example.com"
    assert (b"secret" in report.raw) == (named == "secret")
