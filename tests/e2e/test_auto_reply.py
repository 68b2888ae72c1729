"""Automatic replies."""

import datetime
import email
import os
import re
from email.header import decode_header, make_header

import pytest

from harness.cases import cases
from harness.past import DAY, attempt_ago
from harness.site import SENDER, asking, logged, message

TEXT = "Grüße aus Köln.\n"


def verdict(site, data=None, *arguments, **options):
    before = len(site.sent())
    word = re.search(r" reply=(\S+)", site.deliver(data, *arguments, **options))[1]
    assert len(site.sent()) - before == (word == "sent")
    return word


@pytest.fixture
def away(site):
    def away(**attributes):
        site.user("joe", **{"mailAutoReplyText": TEXT, "homeDirectory": site.folder / "home",
                            "mailLocalAddress": ["joe@example.com", "alias@example.com"],
                            **attributes})
    (site.folder / "home").mkdir()
    site.configure(mailbox_user="nobody")
    away()
    return away


def test_rfc5230_5_the_reply(site, away):
    site.deliver(message("Cc: Alias+x@Example.com", To="x@example.net", Subject="=?utf-8?q?=E4=BC=9A?="))
    sent = site.only_sent()
    assert (sent.sender, sent.recipients) == ("<>", [SENDER]) and sent.raw.isascii()
    assert [sent.message[name] for name in ("From", "Subject", "In-Reply-To", "Auto-Submitted")] == [
        "alias@example.com", "Auto: 会", "<1@example.org>", "auto-replied"]
    assert sent.message.get_content() == TEXT


def test_the_subject_and_envelope_sender_can_be_chosen(site, away):
    away(doorstepReplySubject="Außer Haus\nBcc: x")
    site.deliver(None, "-o", "outbound.reply_sender=user")
    assert site.only_sent().message["Subject"] == "Außer Haus Bcc: x"
    assert site.only_sent().sender == "joe@example.com"


@cases("days, expected", {"within the period": (1, "already-sent"), "after it": (3, "sent")})
def test_rfc5230_4_2_once_for_each_sender_and_period(site, away, days, expected):
    away(doorstepReplyDays=2)
    assert attempt_ago(site, days * DAY).code == 0 and site.only_sent()
    assert verdict(site, sender="other@example.org") == "sent"
    assert verdict(site, message(Subject="More"), sender=SENDER.upper()) == expected


@cases("data, sender, expected", {
    "to another": (message(To="x@example.net"), SENDER, "not-addressed"),
    "address as display name": (message(To='"joe@example.com" <x@example.net>'), SENDER, "not-addressed"),
    "resent to a group": (message("Resent-To: team: joe@example.com;", To=None), SENDER, "sent"),
    "list": (message("List-Unsubscribe: <x>"), SENDER, "list-or-bulk"),
    "junk": (message("Precedence: junk"), SENDER, "list-or-bulk"),
    "list robot": (message(), "list-request@example.org", "list-or-bulk"),
    "auto-replied": (message("Auto-Submitted: auto-replied"), SENDER, "automatic-message"),
    "no-reply": (message(), "no-reply@example.org", "automatic-sender"),
    "null sender": (message(), "@", "null-sender"),
    "own alias": (message(), "alias@example.com", "own-address"),
    "spam": (message("X-Spam-Flag: YES"), SENDER, "spam"),
    "not spam": (message("X-Spam-Status: No, tests=BAYES_00"), SENDER, "sent"),
    "suppressed": (message("X-Auto-Response-Suppress: DR, OOF"), SENDER, "suppressed"),
    "dmarc failed": (message("Authentication-Results: mx; dmarc=fail"), SENDER, "authentication-failed"),
})
def test_rfc5230_4_5_and_4_6_who_is_answered(site, away, data, sender, expected):
    assert verdict(site, data, "-o", "site.trusted_authserv_ids=mx", sender=sender) == expected


@pytest.mark.parametrize("attribute, hours, form, expected", [
    ("vacationStartDate", 1, "%Y%m%d%H%M%SZ", "outside-dates"),
    ("vacationStartDate", 1, "%Y%m%d%H%M+0200", "sent"),
    ("vacationStartDate", 24, "%Y-%m-%dT%H:%M", "outside-dates"),
    ("vacationEndDate", -1, "%Y-%m-%dT%H:%M:%S.0Z", "outside-dates"),
    ("vacationEndDate", -1, "%Y-%m-%d %H:%M-02:00", "sent"),
    ("vacationEndDate", 0, "%Y-%m-%d", "sent"),
    ("vacationEndDate", -24, "%Y%m%d", "outside-dates"),
    ("vacationEndDate", 0, "%Y-02-30", "bad-setting"),
    ("vacationEndDate", 0, "%d.%m.%Y", "bad-setting"),
])
def test_only_between_the_dates(site, away, attribute, hours, form, expected):
    now = datetime.datetime.now(datetime.timezone.utc)
    # A zone in which it is about noon, so that the day cannot end during the test.
    shift = 12 - now.hour
    local = "Z" not in form and not re.search(r"[+-]02:?00", form)
    away(**{attribute: (now + datetime.timedelta(hours=hours + shift * local)).strftime(form)})
    assert verdict(site, env={"TZ": f"XXX{-shift:+d}"}) == expected


@cases("saved", {
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "latin-1": TEXT.encode("latin-1"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be with crlf": ("\ufeff" + TEXT.replace("\n", "\r\n")).encode("utf-16-be"),
})
def test_a_file_comes_out_right_in_any_usual_encoding(site, away, saved):
    (site.folder / "home/away.txt").write_bytes(saved)
    away(mailAutoReplyText=f"file://{site.folder}/home/away.txt")
    site.deliver()
    assert site.only_sent().message.get_content() == TEXT


@pytest.mark.parametrize("path", ["secret", "home/../secret", "home/link", "home/up/secret",
                                  "home/fifo", "home/absent", "home/binary", "homely"])
def test_a_file_that_is_not_the_users_text_is_not_sent(site, away, path):
    for name in "secret", "homely":
        (site.folder / name).write_text("secret")
    (site.folder / "home/link").symlink_to("../secret")
    (site.folder / "home/up").symlink_to("..")
    (site.folder / "home/binary").write_bytes(bytes(range(256)))
    os.mkfifo(site.folder / "home/fifo")
    away(mailAutoReplyText=f"file:{site.folder}/{path}")
    assert verdict(site) == "failed" and site.only_stored()


def test_the_site_can_name_a_folder_of_texts(site, away):
    (site.folder / "closed.txt").write_text("Closed.")
    away(mailAutoReplyText=f"file:{site.folder}/closed.txt")
    assert verdict(site, None, "-o", f"site.text_folders={site.folder}") == "sent"


def test_markdown_goes_out_as_three_alternatives(site, away):
    text = "**Away** <script>x</script> [a](javascript:x)\n"
    away(mailAutoReplyText=text, doorstepReplyType="Text/Markdown; variant=CommonMark")
    site.deliver()
    plain, source, html = site.only_sent().message.get_payload()
    assert plain.get_content() == source.get_content() == text
    assert source.get_content_type() == "text/markdown"
    assert (source.get_param("charset"), source.get_param("variant")) == ("utf-8", "CommonMark")
    assert "<strong>Away</strong>" in html.get_content() and "script" not in html.get_content()


def test_no_real_bounce_or_auto_reply_is_replied_to(plain_site, corpus):
    plain_site.user("joe", mailAutoReplyText=TEXT)
    for path in corpus:
        if re.match("arf|[lr]host|rfc3464|rfc3834", path.name):
            data = b"To: joe@example.com\n" + re.sub(rb"\AFrom .*\n", b"", path.read_bytes())
            assert verdict(plain_site, data) not in ("sent", "failed"), path


def vacation(away, arguments):
    away(mailAutoReplyText=None, mailSieveRuleSource=f'require "vacation"; vacation {arguments};')


@cases("arguments, to, expected", {
    "alias in a flag": (["-a", "j.bloggs@example.com"], "j.bloggs@example.com", "sent"),
    "alias in ORCPT": (["--orcpt", "rfc822;j.bloggs@example.com"], "j.bloggs@example.com", "sent"),
    "group in ORCPT": (["--orcpt", "rfc822;all@example.com"], "all@example.com", "not-addressed"),
    "group in a flag": (["-a", "all@example.com"], "all@example.com", "not-addressed"),
    "routed entry in a flag": (["-a", "john@example.com"], "john@example.com", "sent"),
    "routed entry in ORCPT": (["--orcpt", "rfc822;john@example.com"], "john@example.com", "sent"),
    "copy of a colleague's mail": (["-a", "ceo@example.com"], "ceo@example.com", "not-addressed"),
    "colleague who forwards a copy": (["--orcpt", "rfc822;sue@example.com"], "sue@example.com", "not-addressed"),
    "foreign ORCPT": (["--orcpt", "rfc822;ceo@bank.example"], "ceo@bank.example", "not-addressed"),
})
def test_mail_to_an_alias_is_answered_and_mail_to_a_group_is_not(site, away, arguments, to, expected):
    site.user("all", mgrpRFC822MailMember="joe@example.com")
    site.user("john", mailRoutingAddress="joe@example.com")
    site.user("sue", mailForwardingAddress="joe@example.com", mailDeliveryOption="mailbox")
    site.user("ceo")
    assert verdict(site, message(To=to), *arguments) == expected
    author = to if to.startswith("john") else "joe@example.com"
    assert all(sent.message["From"] == author for sent in site.sent())


@cases("change", {
    "text": {"mailAutoReplyText": "Away again."},
    "subject": {"doorstepReplySubject": "Away again"},
    "start": {"vacationStartDate": "2020-01-01"},
})
def test_a_second_absence_is_announced_again(site, away, change):
    assert [verdict(site), verdict(site)] == ["sent", "already-sent"]
    away(**change)
    assert [verdict(site), verdict(site)] == ["sent", "already-sent"]


def test_a_catch_all_does_not_take_an_alias_from_the_mta(site, away):
    site.user("rest", mailLocalAddress="@example.com")
    assert verdict(site, message(To="j.bloggs@example.com"), "-a", "j.bloggs@example.com") == "sent"


@pytest.mark.parametrize("author", ["joe@example.com (Jörg)", "Jörg <joe@example.com> (Büro)"])
def test_a_comment_in_the_author_leaves_the_reply_in_ascii(site, author):
    site.user("joe", mailSieveRuleSource=f'require "vacation"; vacation :from "{author}" "Away.";')
    site.deliver()
    assert site.only_sent().raw.isascii()
    assert site.only_sent().message["From"].addresses[0].addr_spec == "joe@example.com"


@pytest.mark.parametrize("tagged", [
    "SRS0=ab{}=XY=example.org=sender@forwarder.example",
    "srs0+ab{}=XY=example.org=sender@forwarder.example",
    "SRS1=ab{}=one.example==abcd=XY=example.org=sender@two.example",
    "SRS1=ab{}=one.example=+abcd=XY=example.org=sender@two.example",
    "bounces+SRS=abc{}=XY=example.org=sender@tenant.example",
    "prvs=0123abcd{}=sender@example.org",
    "btv1==1234567{}==sender@example.org",
    "SRS0=abcd=XY=example.org=prvs=0123abcd{}=sender@forwarder.example",
])
def test_a_sender_with_a_changing_tag_is_one_person(site, away, tagged):
    away(doorstepMdnPolicy="always")
    first, second = (logged(site.deliver(asking(Subject=tag), sender=tagged.format(tag))) for tag in ("11", "22"))
    assert [first["mdn"], first["reply"], second["mdn"], second["reply"]] == ["sent", "sent", "sent", "already-sent"]
    assert [(sent.recipients, sent.message["To"]) for sent in site.sent()[:2]] == [([tagged.format("11")], SENDER)] * 2


@cases("subject, expected", {
    "encoded word": ("=?UTF-8?Q?Gr=C3=BC=C3=9Fe?=", "Grüße"),
    "mixed": ("Köln: =?ISO-8859-1?Q?Gr=FC=DFe?=", "Köln: Grüße"),
    "empty": ("", "Auto: Lunch"),
    "blank": (" ", "Auto: Lunch"),
})
def test_a_vacation_subject_as_webmail_writes_it(site, away, subject, expected):
    vacation(away, f':subject "{subject}" "Away."')
    site.deliver()
    assert site.only_sent().message["Subject"] == expected


@pytest.mark.parametrize("arguments", ['""', '" "', ':mime ""'])
def test_a_vacation_without_a_text_still_replies(site, away, arguments):
    vacation(away, f':subject "Away" {arguments}')
    assert verdict(site) == "sent" and not site.only_sent().message.get_content().strip()


@cases("entity, text", {
    "8-bit": ("Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n{}", TEXT),
    "no charset": ("Content-Type: text/html\nContent-Description: Köln\n\n{}", TEXT),
    "long line": ("Content-Type: text/plain\n\n{}", "long " * 400 + "line\n"),
    "nested": ("Content-Type: multipart/alternative; boundary=b\n\nü\n--b\n"
               "Content-Type: text/plain; name=Köln.txt\n\n{}\n--b--\n", TEXT),
})
def test_rfc5230_4_4_a_mime_reply_can_travel_anywhere(site, away, entity, text):
    vacation(away, f":mime text:\n{entity.format(text)}.\n")
    site.deliver()
    sent = site.only_sent()
    assert sent.raw.isascii() and max(map(len, sent.raw.split(b"\n"))) <= 998
    assert sent.message.get_body(("plain", "html")).get_content() == text


@cases("written", {
    "plain": r'\"Müller, Jörg\"',
    "base64 words": "=?utf-8?B?TcO8bGxlciw=?= =?utf-8?B?IErDtnJn?=",
    "both": "=?utf-8?B?TcO8bGxlciw=?= Jörg",
})
def test_the_name_in_from_comes_out_whole(site, away, written):
    vacation(away, f':from "{written} <joe@example.com>" "Away."')
    site.deliver()
    author = str(make_header(decode_header(email.message_from_bytes(site.only_sent().raw)["From"])))
    assert author == "Müller, Jörg <joe@example.com>" and site.only_sent().raw.isascii()
