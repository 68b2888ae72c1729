"""Who gets an MDN, what it says, and that there is only one."""

import concurrent.futures
import os
import re

import pytest

from harness import old_records
from harness.cases import cases
from harness.dovecot import doveadm
from harness.past import DAY, attempt_ago
from harness.reports import fields, parts, readable, types
from harness.site import SENDER, asking, logged, message


@pytest.fixture(autouse=True)
def opted_in(site):
    site.user("joe", doorstepMdnPolicy="always")


def verdict(site, data, *arguments, **options):
    before = len(site.sent())
    word = re.search(r" mdn=(\S+)", site.deliver(data, *arguments, **options))[1]
    assert len(site.sent()) - before == (word == "sent")
    return word


def test_rfc8098_2_1_the_default_is_not_to_send(site):
    assert verdict(site, message()) == "not-requested"
    site.user("joe")
    assert verdict(site, asking()) == "policy-never"


@pytest.mark.parametrize("requested, expected", [
    ('"A, B" (note) <sender@EXAMPLE.org>', "sent"),
    ("<@relay.example:sender@example.org>", "sent"),
    (r'"sen\der"@example.org', "sent"),
    ("sender@example.org, Again <sender@example.org>", "sent"),
    ("Sender@example.org", "address-mismatch"),
    ("sender+x@example.org", "address-mismatch"),
    ('"sender@example.org" <victim@example.net>', "address-mismatch"),
    ("sender@example.org, victim@example.net", "several-addresses"),
    ("", "unreadable-request"),
    pytest.param("a:" * 50000, "unreadable-request", id="deep groups"),
    pytest.param("a," * 500000, "several-addresses", id="long list"),
])
def test_rfc8098_2_1_the_address_must_be_the_envelope_senders(site, requested, expected):
    assert verdict(site, asking(Disposition_Notification_To=requested)) == expected


@pytest.mark.parametrize("field, expected", [
    (f"Disposition-Notification-To: {SENDER}", "repeated-request"),
    ("Content-Type: Multipart/Report; report-type=disposition-notification", "is-report"),
    ("Content-Type: (x) message/partial; id=1; number=1", "message-partial"),
    ("List-Id: <a.example.org>", "list-or-bulk"),
    ("Precedence: Bulk", "list-or-bulk"),
    ("Newsgroups: comp.mail", "news-article"),
    ("Auto-Submitted: auto-generated", "automatic-message"),
    ("Auto-Submitted: No (a human)", "sent"),
    ("From: Mail System <MAILER-DAEMON>", "automatic-sender"),
    ("X: a\rAuto-Submitted: auto-replied", "unreadable-header"),
])
def test_rfc8098_2_1_and_2_4_some_messages_are_never_answered(site, field, expected):
    assert verdict(site, asking(field)) == expected


@pytest.mark.parametrize("options, expected", [
    ('a=optional,"b=required,c"; d = OPTIONAL , e , f', "sent"),
    ("a=optional,b; c=Required,d", "required-option"),
    ("nonsense", "required-option"),
    ("a=optional,b\nDisposition-Notification-Options: c=optional,d", "repeated-request"),
])
def test_rfc8098_2_2_an_unknown_required_option_means_no_mdn(site, options, expected):
    assert verdict(site, asking(f"Disposition-Notification-Options: {options}")) == expected


@cases("media_type, first_part, expected", {
    "signed report": ("multipart/signed; protocol=x", "multipart/report; boundary=c", "is-report"),
    "report with a disclaimer": ("multipart/mixed", "Multipart/Report; boundary=c", "is-report"),
    "both": ("multipart/mixed", "multipart/signed; boundary=c\n\n--c\nContent-Type: multipart/report", "is-report"),
    "signed letter": ("multipart/signed", "text/plain\n\nContent-Type: multipart/report", "sent"),
    "forwarded report": ("multipart/mixed", "message/rfc822\n\nContent-Type: multipart/report", "sent"),
})
def test_rfc8098_2_1_a_wrapped_report_is_still_a_report(site, media_type, first_part, expected):
    body = f"Preamble\n--a;b\nContent-Type: {first_part}\n\n--a;b--\n"
    assert verdict(site, asking(f'Content-Type: {media_type}; Boundary="a;b"', body=body)) == expected


@cases("field, script, expected", {
    "SpamAssassin": ("X-Spam-Status: Yes, score=9", None, "spam"),
    "Rspamd": ("X-Rspamd-Action: add header", None, "spam"),
    "not spam": ("X-Spam-Status: No, score=1", None, "sent"),
    "filed as junk": ("A: b", 'fileinto "Junk";', "spam"),
    "filed below junk": ("A: b", 'fileinto "Junk/2026";', "spam"),
    "filed below the inbox": ("A: b", 'fileinto "INBOX.spam";', "spam"),
    "the site's junk folder": ("A: b", 'fileinto "Unerwünscht";', "spam"),
    "flagged as junk": ("A: b", 'addflag "$Junk";', "spam"),
    "another folder": ("A: b", 'fileinto "Junkers";', "sent"),
})
def test_spam_gets_no_mdn_and_no_reply(site, field, script, expected):
    site.configure(sieve_special_use="Junk=Unerwünscht")
    site.user("joe", doorstepMdnPolicy="always", mailAutoReplyText="Away.",
              mailSieveRuleSource=script and f'require ["fileinto", "imap4flags"]; {script}')
    pairs = logged(site.deliver(asking(field)))
    assert (pairs["mdn"], pairs["reply"], len(site.sent())) == (expected, expected, 2 * (expected == "sent"))


@pytest.mark.parametrize("results, expected", [
    ("dkim=fail header.d=gw.test; spf=none", "sent"),
    ("spf=fail smtp.helo=gw.test", "sent"),
    ("dmarc=fail header.from=gw.test", "sent"),
    ("dkim=fail header.d=example.org", "authentication-failed"),
    ("spf=softfail smtp.mailfrom=sender@example.org", "authentication-failed"),
    ("spf=fail smtp.mailfrom=example.org; dmarc=pass header.from=example.org", "sent"),
    ("dmarc=pass header.from=news.example.org; spf=fail smtp.mailfrom=example.org", "sent"),
    ("spf=fail smtp.mailfrom=example.org; dmarc=pass header.from=badexample.org", "authentication-failed"),
])
def test_only_a_failure_for_the_senders_own_domain_silences(site, results, expected):
    site.configure(site_trusted_authserv_ids="mx")
    assert verdict(site, asking(f"Authentication-Results: mx; {results}")) == expected


@cases("orcpt, author", {
    "another's": ("ceo@example.com", "joe@example.com"),
    "another's with a detail": ("CEO+x@example.com", "joe@example.com"),
    "routed here": ("john@example.com", "john@example.com"),
    "the MTA's alias": ("j.bloggs@example.com", "j.bloggs@example.com"),
})
@pytest.mark.parametrize("flag, kind", [("--orcpt", "rfc822;"), ("-a", "")], ids=["ORCPT", "flag"])
def test_the_original_recipient_is_the_author_only_if_it_can_lead_here(site, flag, kind, orcpt, author):
    site.user("ceo")
    site.user("john", mailRoutingAddress="joe@example.com")
    site.deliver(asking(), flag, kind + orcpt)
    found = fields(site.only_sent())
    assert (site.only_sent().message["From"], found["Final-Recipient"]) == (author, f"rfc822;{author}")
    assert found["Original-Recipient"] == f"rfc822;{orcpt}"


@cases("data, arguments", {
    "bulk": (message("Precedence: bulk"), []),
    "automatic": (message("Auto-Submitted: auto-generated"), []),
    "notify never": (message(), ["--notify", "never"]),
})
def test_a_rejection_without_a_notice_is_left_to_the_mta(site, data, arguments):
    site.user("joe", mailSieveRuleSource='require "reject"; reject "no";')
    assert site.attempt(data, *arguments)[:2] == (77, "5.7.1") and not site.sent()


def test_utf8_outside_the_addresses_leaves_the_report_in_ascii(site):
    site.deliver(asking("References: <ü@example.org>", Subject="Grüße"))
    sent = site.only_sent()
    assert types(sent)[1:] == ["message/disposition-notification", "text/rfc822-headers"]
    assert sent.raw.isascii() and "Subject: Grüße" in sent.message.get_payload(2).get_content()


def test_the_internal_policy(site):
    site.user("joe", doorstepMdnPolicy="internal")
    assert verdict(site, asking(), "-o", "site.domains=org, xexample.org") == "not-internal"
    assert verdict(site, asking(), "-o", "site.domains=EXAMPLE.org") == "sent"


@pytest.mark.parametrize("results, expected", [
    ("mx; spf=pass smtp.mailfrom=sender@example.org", "sent"),
    ("MX 1; DKIM=Pass header.d=Example.ORG", "sent"),
    ("mx; dkim=pass header.i=@example.org; spf=fail smtp.mailfrom=example.org", "sent"),
    ("mx; arc=none; dmarc=pass header.from=example.org", "sent"),
    ("mx; auth=pass smtp.auth=other@example.org", "sent"),
    ("mx; auth=pass smtp.auth=joe smtp.mailfrom=sender@example.org", "sent"),
    ("mx; auth=pass smtp.auth=example.org", "not-authenticated"),
    ("mx; spf=pass smtp.helo=example.org", "not-authenticated"),
    ("mx; dkim=pass header.d=evil.example header.i=@example.org", "not-authenticated"),
    ('mx; spf=pass smtp.mailfrom="a@example.org"@evil.example', "not-authenticated"),
    ("other; spf=pass smtp.mailfrom=example.org", "not-authenticated"),
    ("mx 2; spf=pass smtp.mailfrom=example.org", "not-authenticated"),
    ("mx; spf/2=pass smtp.mailfrom=example.org", "not-authenticated"),
    ("mx; spf=great smtp.mailfrom=example.org", "not-authenticated"),
    ("mx; sender-id=pass header.from=example.org", "not-authenticated"),
    ("mx; spf=pass smtp.mailfrom=example.org odd.x=y", "not-authenticated"),
    ("mx; spf=pass smtp.mailfrom=example.org (open", "not-authenticated"),
    ("mx; spf=fail smtp.mailfrom=example.org; dkim=pass header.d=x.net", "authentication-failed"),
])
def test_rfc7601_2_6_and_4_1_only_a_trusted_known_pass_authenticates(site, results, expected):
    site.user("joe", doorstepMdnPolicy="authenticated")
    site.configure(site_trusted_authserv_ids="mx")
    assert verdict(site, asking(f"Authentication-Results: {results}")) == expected


def test_rfc7601_4_1_results_count_only_when_configured_and_not_in_attachments(site):
    failure = "Authentication-Results: mx; spf=fail smtp.mailfrom=example.org"
    trusting = "-o", "site.trusted_authserv_ids=mx"
    assert verdict(site, asking(failure), *trusting) == "authentication-failed"
    assert verdict(site, asking(failure)) == "sent"
    assert verdict(site, asking("Content-Type: message/rfc822", body=failure), *trusting) == "sent"


def test_no_real_bounce_or_auto_reply_draws_an_answer(site, corpus):
    request = f"Disposition-Notification-To: {SENDER}\n".encode()
    for path in corpus:
        if re.match("arf|[lr]host|rfc3464|rfc3834", path.name):
            data = request + re.sub(rb"\AFrom .*\n", b"", path.read_bytes())
            assert verdict(site, data) not in ("sent", "not-requested", "failed"), path


def test_rfc8098_3_the_format(site):
    site.deliver(asking("References: <0@example.org>", "Received: from inside.example.com",
                        "X-Spam-Score: 3", body="secret"), "-a", "Support@example.com")
    sent = site.only_sent()
    assert sent.message.get_param("report-type") == "disposition-notification"
    assert types(sent) == ["text/plain", "message/disposition-notification", "text/rfc822-headers"]
    assert (sent.message["From"], sent.message["To"]) == ("Support@example.com", SENDER)
    assert sent.message["Disposition-Notification-To"] is None
    assert sent.message["Message-ID"].endswith("@mail.example.com>")
    assert sent.message["In-Reply-To"] == "<1@example.org>"
    assert sent.message["References"].split() == ["<0@example.org>", "<1@example.org>"]
    assert sent.message["Auto-Submitted"] == "auto-replied"
    assert "does not mean that the message has been read" in readable(sent)
    assert b"Subject: Lunch" in parts(sent)[2][1]
    assert sent.raw.isascii() and not re.search(b"secret|inside|X-Spam", sent.raw)


def test_rfc8098_3_2_the_fields_keep_case_and_hide_the_personal_address(site):
    site.deliver(asking("Original-Recipient: rfc822;forged@x", To="support@example.com"),
                 "--orcpt", "rfc822;Support@example.com")
    assert list(fields(site.only_sent()).items()) == [
        ("Reporting-UA", "mail.example.com; Doorstep"),
        ("Original-Recipient", "rfc822;Support@example.com"),
        ("Final-Recipient", "rfc822;Support@example.com"),
        ("Original-Message-ID", "<1@example.org>"),
        ("Disposition", "automatic-action/MDN-sent-automatically; processed")]
    assert b"joe" not in site.only_sent().raw


def test_rfc8098_3_2_5_no_message_id_no_field(site):
    site.deliver(asking(Message_ID=None))
    assert "Original-Message-ID" not in fields(site.only_sent())


@pytest.mark.parametrize("orcpt", ["rfc822;ceo@bank.example", "x400;C=it", 'rfc822;"CEO <ceo@bank>"@example.com',
                                   "rfc822;=?utf-8?q?ceo?=@example.com"])
def test_a_foreign_orcpt_is_reported_but_does_not_become_the_author(site, orcpt):
    site.deliver(asking(), "--orcpt", orcpt)
    assert site.only_sent().message["From"] == "joe@example.com"
    assert fields(site.only_sent())["Original-Recipient"] == orcpt


def test_rfc6533_5_utf8_makes_it_global(site):
    sender = "jörg@bücher.example"
    site.deliver(asking(Disposition_Notification_To=sender, Subject="Grüße"),
                 "--orcpt", r"utf-8;j\x{F6}e@example.com", sender=sender)
    sent = site.only_sent()
    assert types(sent)[1:] == ["message/global-disposition-notification", "message/global-headers"]
    assert fields(sent)["Final-Recipient"] == "utf-8;jöe@example.com"
    assert f"\nTo: {sender}\n".encode() in sent.raw and "Grüße" in readable(sent)


def test_rfc8098_2_1_one_mdn_for_each_message_and_recipient(site):
    site.user("ann", doorstepMdnPolicy="always")
    assert verdict(site, asking()) == "sent"
    assert verdict(site, b"Received: by another route\n" + asking()) == "already-sent"
    assert verdict(site, asking(), to="ann@example.com") == "sent"
    assert verdict(site, asking(body="Same id, other text.")) == "sent"


@pytest.mark.parametrize("expired", [False, True])
def test_racing_deliveries_send_one_mdn(site, expired):
    if expired:
        assert attempt_ago(site, 31 * DAY, asking()).code == 0
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        list(pool.map(lambda _: site.deliver(asking()), range(12)))
    assert len(site.sent()) == 1 + expired
    assert [path.name[-4:] for path in site.files()] == [":2,a"] * (12 + expired)


def test_records_are_empty_versioned_and_expire(site):
    site.deliver(asking())
    (record,) = site.mailbox().glob("doorstep-state/v2/mdn.*")
    assert record.name == old_records.mdn(asking(), owner="joe")
    assert record.stat().st_size == 0
    for path in record.parent.iterdir():
        os.utime(path, (1e9, 1e9))
    site.deliver(asking(Subject="Another"))
    assert not record.exists()


def test_one_sender_gets_only_so_many_answers_an_hour(site):
    site.configure(report_hourly_limit=2)
    senders = [SENDER, "SENDER@example.org", "sender+3@example.org", "other@example.org"]
    assert [verdict(site, asking(Disposition_Notification_To=sender, Subject=sender), sender=sender)
            for sender in senders] == ["sent", "sent", "rate-limit", "sent"]
    assert verdict(site, asking(), "-o", "report.hourly_limit=0") == "sent"


def test_rfc8098_2_1_dovecot_sees_mdnsent_only_where_one_was_sent(site, servers):
    site.deliver(message(Subject="plain"))
    (site.mailbox() / "dovecot-keywords").write_text("0 Junk\n2 Work")
    site.deliver(asking(Subject="answered"))
    site.before_sendmail("exit 75")
    site.deliver(asking(Subject="unanswered"))
    rows = dict(doveadm(servers, site.mailbox(), "fetch", "hdr.subject flags", "all"))
    assert {subject: "$MDNSent" in flags for subject, flags in rows.items()} == {
        "plain": False, "answered": True, "unanswered": False}
    assert (site.mailbox() / "dovecot-keywords").read_text() == "0 Junk\n2 Work\n1 $MDNSent\n"


def marked_mdn_sent(site):
    """For each copy, whether its name has the letter that its folder gives to $MDNSent."""
    def is_marked(path):
        keywords = path.parents[1] / "dovecot-keywords"
        number = keywords.exists() and re.search(r"(?m)^(\d+) \$MDNSent$", keywords.read_text())
        return bool(number) and chr(ord("a") + int(number[1])) in path.name.partition(":2,")[2]

    return [is_marked(path) for path in site.message_files()]


@cases("policy, sendmail, expected", {
    "it is sent": ("always", "", "sent"),
    "the MTA does not take it": ("always", f'case "$*" in *"-- {SENDER}") exit 75; esac', "failed"),
    "the recipient has opted out": ("never", "", "policy-never"),
    "the sender has had enough answers": ("always", "", "rate-limit"),
})
def test_the_copies_of_an_earlier_attempt_have_mdnsent_only_if_the_retry_sends_one(site, policy, sendmail, expected):
    script = 'require "fileinto"; keep; fileinto "A"; redirect "ann@example.net";'
    site.configure(report_hourly_limit=1)
    if expected == "rate-limit":
        site.deliver(asking(Subject="Earlier"))
        site.files()[0].unlink()
    site.user("joe", doorstepMdnPolicy="always", mailSieveRuleSource=script)
    site.before_sendmail("exit 75")
    assert site.attempt(asking()).code == 75
    site.user("joe", doorstepMdnPolicy=policy, mailSieveRuleSource=script)
    site.before_sendmail(sendmail)
    assert logged(site.deliver(asking()))["mdn"] == expected
    assert marked_mdn_sent(site) == [expected == "sent"] * 2


def test_a_folder_without_a_free_keyword_still_takes_mail(site):
    site.deliver()
    (site.mailbox() / "dovecot-keywords").write_text("".join(f"{n} k{n}\n" for n in range(26)))
    assert "no letter left" in site.deliver(asking())
    assert site.only_sent()


def test_a_new_keyword_makes_the_file_look_newer_to_dovecot(site):
    site.deliver()
    keywords, ahead = site.mailbox() / "dovecot-keywords", 4e9
    keywords.write_text("0 Junk\n")
    os.utime(keywords, (ahead, ahead))
    site.deliver(asking())
    assert keywords.stat().st_mtime >= ahead + 1
