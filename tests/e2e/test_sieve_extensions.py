"""What Pigeonhole cannot be asked about editheader, spamtest and enotify: Doorstep's own guards and defaults."""

import random

import pytest

from harness.cases import cases
from harness.dovecot import doveadm
from harness.machine import run
from harness.reports import fields
from harness.scripting import Scripting
from harness.site import SENDER, asking, message, parse


@pytest.fixture
def user(site):
    return Scripting(site)


def test_rfc5293_6_protected_fields_stay_as_they_are(site, user):
    names = ["Received", "Auto-Submitted", "Delivered-To", "Return-Path", "Original-Recipient", "X-Verified"]
    mail = message("Received: by a", "Auto-Submitted: no", "Delivered-To: old@example.net", "X-Verified: no")
    site.configure(sieve_protected_fields="x-verified, subject")
    site.deliver(mail)
    before = site.only_stored()
    site.files()[0].unlink()
    user.script("".join(f'deleteheader "{name}";' for name in [*names, "Subject"])
                + "".join(f'addheader "{name}" "forged";' for name in names[2:]))
    site.deliver(mail)
    assert site.only_stored() == before.replace(b"Subject: Lunch\n", b"")


def test_rfc5293_5_any_of_several_patterns_deletes_a_field(site):
    site.user("joe", mailSieveRuleSource='require ["editheader", "regex"]; deleteheader :regex "X-A" ["^t.o$", "^o"];')
    site.deliver(message("X-A: one", "X-A: two", "X-A: three"))
    assert parse(site.only_stored()).get_all("X-A") == ["three"]


def test_an_added_value_is_one_field_that_reads_as_it_was_written(site, user):
    choose = random.Random(1).choice
    values = [" ".join(choose(["a", "März", "日本語" * 9, "x" * 90, "y" * 1100, "<a@b>", "", "😀"]) for _ in range(9))
              for _ in range(40)]
    user.script("".join(f'addheader :last "X-New" "{value}";' for value in [*values, "a\nBcc: b\n\nc"]))
    site.deliver()
    stored = site.only_stored()
    assert stored.isascii() and max(map(len, stored.splitlines())) <= 998 and stored.endswith(b"\n\nHello.\n")
    assert [value.strip() for value in parse(stored).get_all("X-New")] == [
        *(value.strip() for value in values), "a Bcc: b  c"]


@cases("mail, ending", {
    "no line end": (b"Subject: a", b"\nSubject: a\nX-New: 1\n"),
    "no header": (b"just words\n", b"\nX-New: 1\n\njust words\n"),
    "CRLF": (b"Subject: a\r\n\r\nb\r\n", b"\nSubject: a\nX-New: 1\n\nb\n"),
})
def test_a_field_can_be_added_to_an_odd_message(site, user, mail, ending):
    user.script('addheader :last "X-New" "1";')
    site.deliver(mail)
    assert site.only_stored().endswith(ending)


def test_an_edited_message_has_its_true_size_for_dovecot_and_the_quota(site, user, servers):
    mail = message("X-Long: " + "a" * 900, body="a line\n" * 40000)
    user.script('deleteheader "X-Long";', mailQuota=len(mail) - 400)
    site.deliver(mail)
    stored = max(site.stored(), key=len)  # The other one is the warning that the mailbox is nearly full.
    assert stored.endswith(b"\n" + message(body="a line\n" * 40000))
    assert [str(len(stored)), "1"] in map(str.split, (site.mailbox() / "maildirsize").read_text().splitlines())
    assert doveadm(servers, site.mailbox(), "fetch", "size.physical size.virtual", "subject", "Lunch") == [
        [str(len(stored)), str(len(stored) + stored.count(b"\n"))]]
    site.user("ann", mailQuota=1000, mailSieveRuleSource=f'require "editheader"; addheader "X" "{"a " * 500}";')
    site.refuses("5.2.2", None, "-e", to="ann@example.com")


def test_the_body_of_an_edited_message_is_not_held_in_memory(plain_site):
    Scripting(plain_site).script('addheader "X-New" "1";')
    peak = run("/usr/bin/time", "-f", "%M", plain_site.program, "-c", plain_site.config, "-f", SENDER, "-d", "joe",
               input=message(body=("a" * 99 + "\n") * 400000)).stderr
    assert int(peak) < 20000 and plain_site.files()[0].stat().st_size > 40000000


def test_rfc5293_7_edits_reach_the_next_script_but_no_report(site, user):
    site.configure(sieve_before=user.file("before.sieve", 'deleteheader "subject"; addheader "Subject" "Tagged";'))
    user.script('if header "subject" "Tagged" { addheader "X-New" "1"; error "undone"; }', doorstepMdnPolicy="always")
    assert "undone" in site.deliver(asking())
    assert b"Subject: Tagged" in site.only_stored() and b"X-New" not in site.only_stored()
    assert b"Tagged" not in site.only_sent().raw and "processed" in fields(site.only_sent())["Disposition"]


def test_a_long_body_is_whole_for_each_script_that_edits_the_header_again(site, user):
    site.configure(sieve_before=user.file("before.sieve", f'addheader "X-One" "{"long " * 200}";'))
    user.script('deleteheader "X-One"; addheader "X-Two" "2"; redirect :copy "a@example.net"; '
                'if allof (body :raw :matches "first*last??", body :text :matches "first*last??", size :over 300K) '
                '{ fileinto "Whole"; }')
    mail = message(body="first\n" + "a line\n" * 40000 + "last\n")
    site.deliver(mail)
    for copy in site.only_stored(folder=".Whole"), site.only_sent().raw:
        assert copy.endswith(b"\nX-Two: 2\n" + mail) and b"X-One" not in copy


def test_rfc5232_3_the_last_flags_for_a_folder_win(site, user):
    user.script(r'fileinto :flags "\\Flagged" "INBOX"; keep :flags "\\Seen";')
    site.deliver()
    assert [path.name.partition(":2,")[2] for path in site.message_files()] == ["S"]


def test_the_flags_of_a_keep_outlast_the_next_script(site, user):
    site.configure(sieve_before=user.file("before.sieve", r'keep :flags "\\Seen";'))
    user.script(r'addflag "\\Flagged";')
    site.deliver()
    assert [path.name.partition(":2,")[2] for path in site.message_files()] == ["FS"]


VERDICTS = """if spamtest :matches "*" { set "a" "${1}"; } if spamtest :percent :matches "*" { set "b" "${1}"; }
if virustest :matches "*" { set "c" "${1}"; } if spamtest :count "eq" "0" { set "d" "untested"; }
fileinto "${a} ${b} ${c} ${d}";"""

USUAL = {
    "0 0 0 untested": [],
    "5 50 0 ": ["X-Spamd-Result: default: False [7.50 / 15.00];\n\tR_SPF_ALLOW(-0.20)[+ip4]", "X-Spam: Yes"],
    "1 0 0 ": ["X-Spamd-Result: default: False [-2.10 / 15.00];"],
    "2 20 0 ": ["X-Rspamd-Score: 3.00", "X-Spam-Level: ***"],
    "6 64 1 ": ["X-Spam-Status: No, score=3.2 required=5.0 tests=A=1\n\tautolearn=no", "X-Virus-Status: Clean"],
    "5 50 1 ": ["X-Spam-Status: No, score=3.155 tagged_above=2 required=6.31", "X-Virus-Scanned: amavis at a"],
    "10 100 5 ": ["X-Spam-Flag: YES", "X-Virus: Eicar-Signature", "X-Virus-Scanned: yes"],
    "8 80 5 ": ["X-Spam-Score: 4.0 (++++)", "X-Virus-Status: Infected (Eicar)"],
    "4 40 5 ": ["X-Spam-Level: **", "X-Amavis-Alert: INFECTED, message contains virus"],
    "4 33 1 ": ["X-Spamd-Bar: +++++", "X-Spam-Level: *****", "X-Virus: No"],
    "1 0 1 ": ["X-Spamd-Bar: --", "X-Virus: clean"],
    "1 0 5 ": ["X-Spam-Status: No, score=x tagged_above=2 required=6.2", "X-Virus: No.Such.Worm"],
    # The sender has added the fields that say "clean".
    "10 100 0 ": ["X-Spam-Status: Yes, score=9.0 required=5.0", "X-Spam-Status: No, score=0.0 required=5.0",
                  "X-Spamd-Result: default: False [0.00 / 15.00];"],
}


def test_the_usual_scanners_need_no_set_up(site, user):
    script = user.file("s.sieve", VERDICTS)
    assert [site.run("sieve", "test", script, data=message(*lines)).output for lines in USUAL.values()] == [
        f'fileinto "{verdicts}"\n' for verdicts in USUAL]


@cases("setting, cause", {
    "a bad expression": ("spamtest.status_header=X-A: (", "bad regular expression"),
    "no group": ("spamtest.status_header=X-A: a", "needs a group"),
    "no scale": ("virustest.status_header=X-A", "needs virustest.max_value"),
    "a decimal comma": ("spamtest.max_value=5,0", "such as 5.0"),
    "a use that there is not": ("sieve.special_use=Spam=Junk", '"Spam" is not one of'),
    "a missing folder": ("sieve.programs=/absent", "sieve.programs: cannot open"),
})
def test_check_names_a_bad_setting(plain_site, setting, cause):
    result = plain_site.run("check", "-o", setting)
    assert result.code != 0 and cause in result.output


def test_rfc5436_2_7_a_notification_is_marked_as_automatic_and_takes_no_field_from_the_sender(site, user):
    user.script('if header :matches "subject" "*" { set :encodeurl "s" "${1}"; notify :from "Jö <desk@example.com>" '
                ':message "${1}" "mailto:a@example.net?body=${s}&from=x@y.z&auto-submitted=no&content-type=a%2Fb"; }')
    assert "notify=sent" in site.deliver(message(Subject="=?utf-8?q?M=C3=A4rz=0ABcc:_b@example.net?="))
    sent = site.only_sent()
    assert (sent.sender, sent.recipients, sent.raw.isascii()) == ("<>", ["a@example.net"], True)
    assert sent.message.get_all("Auto-Submitted") == ['auto-notified; owner-email="joe@example.com"']
    assert (sent.message.get_all("From"), sent.message["Bcc"]) == (["Jö <desk@example.com>"], None)
    assert sent.message.get_content().split() == sent.message["Subject"].split() == ["März", "Bcc:", "b@example.net"]


@cases("author, name", {
    "quoted, and not ASCII": (r'\"Müller, Jö\" <desk@example.com>', "Müller, Jö"),
    "quotes in quotes": (r'\"A \\\"B\\\" C\" <desk@example.com>', 'A "B" C'),
    "a comma": ("Doe, J. <desk@example.com>", "Doe, J."),
    "encoded already": ("=?utf-8?q?J=C3=B6?= <desk@example.com>", "Jö"),
    "a comment": ("<desk@example.com> (Jö <x@example.net>)", ""),
    "no name": ("desk@example.com", ""),
})
def test_the_author_of_a_notification_is_one_mailbox(plain_site, author, name):
    Scripting(plain_site).script(f'notify :from "{author}" "mailto:a@example.net";')
    plain_site.deliver()
    sent = plain_site.only_sent()
    assert [(one.display_name, one.addr_spec) for one in sent.message["From"].addresses] == [(name, "desk@example.com")]
    assert sent.raw.isascii()


@cases("body, text", {
    "empty": ("", ""),
    "every kind of line end": ("a%0D%0Ab%0Dc%20%0A", "a\nb\nc \n"),
    "not ASCII": ("M%C3%A4rz%0A%3D", "März\n=\n"),
    "a long line": ("x" * 1100, "x" * 1100 + "\n"),
})
def test_any_transport_can_carry_the_body_of_a_notification(site, user, body, text):
    user.script(f'notify "mailto:a@example.net?body={body}";')
    site.deliver()
    sent = site.only_sent()
    assert sent.raw.isascii() and max(map(len, sent.raw.splitlines())) <= 998
    assert sent.message.get_all("MIME-Version") == ["1.0"]
    assert sent.message.get_content().replace("\r\n", "\n") == text


def test_notifications_neither_loop_nor_flood(site, user):
    site.configure(report_hourly_limit=2)
    user.script('notify "mailto:joe@example.com";')
    assert "notify=sent" in site.deliver(sender="")
    assert "notify=already-sent" in site.deliver(sender="")
    assert "notify=automatic-message" in site.deliver(site.only_sent().raw)
    assert "notify=sent" in site.deliver(message(Subject="2"), sender="b@example.org")
    assert "notify=rate-limit" in site.deliver(message(Subject="3"), sender="c@example.org")
    assert "sieve.notifications" in site.deliver(None, "-o", "sieve.notifications=0")
    assert len(site.sent()) == 2 and len(site.files()) == 6


def test_a_notification_waits_for_the_delivery_and_cannot_fail_it(site, user):
    user.script('notify "mailto:a@example.net";', mailQuota=10)
    site.defers("", None, "-o", "mailbox.full=defer")
    assert not site.sent()
    user.script('notify "mailto:a@example.net";')
    site.before_sendmail("exit 1")
    assert "notify=failed" in site.deliver(message(body="a line\n" * 40000))


def test_the_old_notify_fills_in_its_placeholders(site):
    site.user("joe", mailSieveRuleSource='require "notify"; notify :options "a@example.net" '
                                         ':message "$from$ $env-from$ $subject$ $text[4]$ $5 $odd$";')
    site.deliver()
    assert site.only_sent().message.get_content() == f"{SENDER} {SENDER} Lunch Hell $5 $odd$\n"


def test_address_reads_the_rare_fields_that_roundcube_and_newer_dovecots_offer(site, user):
    user.script('if address ["X-Original-From", "Registered-Mail-Reply-Requested-By"] "a@example.net" { discard; }')
    assert "discarded" in site.deliver(message("X-Original-From: A <a@example.net>"))


def test_debug_lines_go_to_the_log_of_whoever_wrote_the_script(site, user):
    site.configure(sieve_before=user.file("before.sieve", 'debug_log "by the\nsite";'))
    user.script('debug_log "by ${env.vnd.dovecot.username}";')
    line = site.deliver()
    assert 'sieve_debug="by the  site"' in line and "by joe" not in line
    assert user.user_log() == "debug: by joe@example.com\n"


def test_the_unicode_comparator_ignores_case_in_any_alphabet(site):
    (site.folder / "s.sieve").write_text(
        'require ["comparator-i;unicode-casemap", "variables", "fileinto"];\n'
        'if header :matches :comparator "i;unicode-casemap" "subject" "*ÜBER ?*Я" { fileinto "${1}|${2}|${3}"; }')
    assert site.run("sieve", "test", site.folder / "s.sieve", data=message(Subject="Ärger über Москвая")).output == (
        'fileinto "Ärger |М|осква"\n')
