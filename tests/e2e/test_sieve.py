"""Sieve in a delivery: where scripts come from, what their actions do, and what a broken one costs."""

import concurrent.futures
import itertools

import pytest

from harness.cases import cases
from harness.dovecot import doveadm
from harness.reports import fields, readable
from harness.service import Service
from harness.site import SENDER, asking, message

REQUIRE = ('require ["fileinto", "reject", "ereject", "copy", "imap4flags", "vacation-seconds", "include", '
           '"duplicate", "variables", "regex", "body", "mailbox", "envelope"];\n')


@pytest.fixture
def home(site):
    (site.folder / "home/sieve").mkdir(parents=True)
    site.configure(mailbox_user="nobody")
    return site.folder / "home"


@pytest.fixture
def script(site, home):
    def script(text, **attributes):
        site.user("joe", mailSieveRuleSource=REQUIRE + text, homeDirectory=home, **attributes)
    return script


def folders(site):
    return sorted(path.parts[-3].replace("joe", "INBOX") for path in site.message_files())


def test_dovecots_active_script_runs_unchanged(site, home):
    (home / "sieve/roundcube.sieve").write_bytes(
        '\ufeffrequire ["fileinto"];\r\n# rule:[Büro]\r\nif allof (header :contains "subject" "lunch")\r\n'
        '{\r\n\tfileinto "INBOX.Büro";\r\n\tstop;\r\n}'.encode())
    site.user("joe", homeDirectory=home)
    site.configure(sieve_path="~/.dovecot.sieve", sieve_prefix="INBOX.")
    assert "sieve_error" not in site.deliver()
    (home / ".dovecot.sieve").symlink_to("sieve/roundcube.sieve")
    site.deliver()
    assert folders(site) == [".B&APw-ro", "INBOX"]


def test_a_script_outside_the_home_is_not_read(site, home):
    (site.folder / "other.sieve").write_text("discard;")
    (home / ".dovecot.sieve").symlink_to("../other.sieve")
    site.configure(sieve_path="~/.dovecot.sieve")
    for source in None, f"file:{site.folder}/other.sieve":
        site.user("joe", homeDirectory=home, mailSieveRuleSource=source)
        assert "outside" in site.deliver()
    assert folders(site) == ["INBOX"] * 2


def test_site_scripts_run_before_and_after_while_the_message_is_kept(site, script):
    (site.folder / "before").write_text(REQUIRE + 'if exists "x-spam" { fileinto "Junk"; }')
    (site.folder / "after").write_text(REQUIRE + 'fileinto "Last";')
    site.configure(sieve_before="before", sieve_after="after")
    script('fileinto :copy "Own";')
    site.deliver(message("X-Spam: yes"))
    assert folders(site) == [".Junk"]
    site.deliver()
    assert folders(site) == [".Junk", ".Last", ".Own"]


def test_dovecot_sees_folders_and_flags_and_each_folder_has_one_copy(site, script, servers):
    script(r'fileinto :flags "\\Seen \\Recent" "A/B"; fileinto :flags "Work" "A.B"; '
           r'addflag "\\Flagged \\Answered \\Draft \\Deleted"; keep; fileinto "inbox";', doorstepMdnPolicy="always")
    site.before_sendmail("exit 1")
    site.deliver(asking())
    rows = doveadm(servers, site.mailbox(), "fetch", "mailbox flags", "all")
    assert sorted((box, sorted(flags.split())) for box, flags in rows) == [
        ("A.B", ["Work", r"\Recent"]),
        ("INBOX", [r"\Answered", r"\Deleted", r"\Draft", r"\Flagged", r"\Recent"])]


def test_redirect_is_a_forward_with_its_loop_and_retry_rules(site, script):
    script('fileinto "A"; redirect "a@example.net";', mailForwardingAddress="A@example.net",
           mailDeliveryOption="mailbox")
    site.before_sendmail("exit 75")
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.deliver()
    assert folders(site) == [".A"] and len(site.only_sent().recipients) == 1
    script('redirect "a@example.net";')
    site.deliver(site.only_sent().raw)
    script('redirect "joe@example.com";')
    site.deliver()
    assert folders(site) == [".A", "INBOX"] and site.only_sent()


def test_quota_refuses_the_message_but_not_a_further_copy(site, script):
    script('fileinto "A"; fileinto "B";', mailQuota=400)
    assert "further copy" in site.deliver()
    assert site.attempt(None, "-e")[:2] == (77, "5.2.2") and folders(site) == [".A"]


def test_a_further_copy_that_fails_for_now_defers_and_comes_with_the_retry(site, script):
    script('fileinto "A"; fileinto "B";', mailQuota=400)
    assert site.attempt(None, "-o", "mailbox.full=defer")[:2] == (75, "4.2.2")
    script('fileinto "A"; fileinto "B";')
    site.deliver()
    assert folders(site) == [".A", ".B"]


def test_rfc5228_4_4_discard_is_silent(site, script):
    script("discard;", doorstepMdnPolicy="always", mailAutoReplyText="Away")
    assert "discarded=sieve" in site.deliver(asking())
    assert not site.message_files() and not site.sent()


def test_rfc5429_2_2_1_reject_sends_a_deleted_mdn_once(site, script):
    script('reject "Nein, danke schön.";')
    assert "mdn=sent" in site.refuses("5.7.1")
    assert "mdn=already-sent" in site.refuses("5.7.1")
    assert "mdn=automatic-message" in site.refuses("5.7.1", message("Auto-Submitted: auto-replied", Subject="Other"))
    assert "mdn=null-sender" in site.refuses("5.7.1", sender="")
    assert fields(site.only_sent())["Disposition"] == "automatic-action/MDN-sent-automatically; deleted"
    assert "danke schön" in readable(site.only_sent()) and not site.message_files()
    site.before_sendmail("exit 75")
    assert site.attempt(message(Subject="New"))[:2] == (77, "5.7.1")


@pytest.mark.parametrize("verb", ["reject", "ereject"])
def test_rfc5429_2_1_1_a_rejection_goes_into_the_protocol_where_it_can(site, script, start, verb):
    script(f'{verb} text:\nNo\nthanks\n.\n;')
    assert site.attempt(None, "-e") == (77, "5.7.1", "5.7.1 No thanks\n")
    assert start(Service, site).lmtp().deliver() == "550 5.7.1 No thanks" and not site.sent()


def test_a_rejection_without_words_still_gives_a_reason(site, script):
    script('ereject "";')
    assert site.attempt(None, "-e") == (77, "5.7.1", "5.7.1 the message was rejected\n")


def test_rfc5429_2_1_2_ereject_is_otherwise_a_dsn(site, script):
    script('ereject "No";')
    site.refuses("5.7.1")
    assert fields(site.only_sent())["Diagnostic-Code"] == "smtp; 550 5.7.1 No"


def test_rfc5230_4_vacation_is_a_reply_tracked_by_response(site, script):
    script('if header :matches "subject" "*" { vacation :from "Jö <desk@example.com>" :subject "Re ${1}" '
           ':addresses "old@example.net" "Away"; }', mailAutoReplyText="Not this")
    site.deliver(message(To="old@example.net"))
    assert "reply=already-sent" in site.deliver(message(Subject="Other"))
    reply = site.only_sent().message
    assert (reply["From"], reply["Subject"], reply.get_content()) == ("Jö <desk@example.com>", "Re Lunch", "Away\n")
    script('vacation :seconds 0 :mime "Content-Type: text/html\nBcc: x@y\n\n<p>Away</p>";')
    assert "reply=list-or-bulk" in site.deliver(message("Precedence: bulk"))
    site.deliver()
    site.deliver()
    assert [(sent.message.get_content_type(), sent.message["Bcc"], sent.recipients)
            for sent in site.sent()[1:]] == [("text/html", None, [SENDER])] * 2


def test_rfc7352_3_a_duplicate_is_one_that_was_delivered_before(site, script):
    script('if duplicate { fileinto "Again"; } else { redirect :copy "a@example.net"; }')
    site.before_sendmail("exit 75")
    site.attempt()
    site.before_sendmail("")
    site.deliver()
    assert folders(site) == ["INBOX"]
    site.deliver(message(Subject="The same id"))
    site.deliver(message(Message_ID=None))
    assert folders(site) == [".Again", "INBOX", "INBOX"]


DROPS_DUPLICATES = REQUIRE + "if duplicate { discard; }"


@cases("second", {"by two routes": b"Received: by another route\n", "byte for byte the same": b""})
def test_rfc7352_3_of_two_copies_that_arrive_together_one_is_a_duplicate(plain_site, second):
    """Slow syncs make sure that the two deliveries overlap. One of them may be deferred, and is then tried again."""
    def attempt(data):
        slowly = ["strace", "-o", "/dev/null", "-e", "fsync", "--inject=fsync:delay_enter=20000"]
        return plain_site.attempt(data, through=slowly).code

    plain_site.user("joe", mailSieveRuleSource=DROPS_DUPLICATES)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for number in range(6):
            first = message(Message_ID=f"<{number}@example.org>")
            pair = first, second + first
            for data, code in zip(pair, list(pool.map(attempt, pair))):
                assert code == 0 or (code == 75 and plain_site.deliver(data))
    assert len(plain_site.message_files()) == 6


def test_rfc7352_3_the_retry_of_a_delivery_that_was_killed_is_not_lost_as_a_duplicate(plain_site):
    plain_site.user("joe", mailSieveRuleSource=DROPS_DUPLICATES)
    plain_site.deliver()
    for nth in itertools.count(1):
        data = message(Message_ID=f"<killed{nth}@example.org>")
        kill = ["strace", "-o", "/dev/null", "-e", "fsync", f"--inject=fsync:signal=KILL:when={nth}"]
        if plain_site.attempt(data, through=kill).code == 0:
            break
        plain_site.deliver(data)
        assert any(stored.endswith(data) for stored in plain_site.stored()), f"killed at sync {nth}"
    assert nth > 2


def test_rfc6609_3_includes(site, script, home):
    (home / "sieve/a.sieve").write_text(REQUIRE + 'global "g"; set "g" "${g}a"; set "own" "x"; '
                                        'include :once "a"; include :global "b"; return; discard;')
    (site.folder / "b.sieve").write_text(REQUIRE + 'set "global.g" "${global.g}b";')
    site.configure(sieve_global=".")
    script('global "g"; include "a"; include :once "a"; if not mailboxexists "ab" { fileinto "${g}${own}"; }')
    site.deliver()
    site.deliver()
    assert folders(site) == [".ab", "INBOX"]


def test_scripts_see_the_envelope_as_it_is_stored(site, script):
    script(f'if allof (address "return-path" "{SENDER}", envelope "orig_to" "a@example.com") {{ fileinto "A"; }}')
    site.deliver(None, "--orcpt", "rfc822;a@example.com")
    assert folders(site) == [".A"]


BROKEN = {
    "syntax": ('fileinto "A"\nkeep;', "script:3:1: error"),
    "at run time": ('fileinto "A"; vacation "x";\n  reject "no";', "script:3:3: error"),
    "nesting": ("if true {" * 5000, "nested"),
    "size": ("#" * (1 << 20), "more than"),
    "actions": ("".join(f'fileinto "F{number}";' for number in range(65)), "more than 64 actions"),
    "recursion": ('include "self";', "includes itself"),
    "include path": ('include "../x";', "cannot be the name"),
    "variables": ("".join(f'set "v{number}" "";' for number in range(600)), "512 variables"),
    "matches": ('if body :matches "*' + "a" * 50000 + 'b*" { discard; }', "too long"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_script_never_costs_mail(site, script, home, kind):
    (home / "sieve/self.sieve").write_text('require "include"; include "self";')
    script(BROKEN[kind][0])
    timeout = "200ms" if kind == "matches" else ""
    line = site.deliver(message(body="a" * 2000000), "-o", f"sieve.timeout={timeout}")
    assert folders(site) == ["INBOX"] and not site.sent()
    assert BROKEN[kind][1] in line and BROKEN[kind][1] in (site.mailbox() / "doorstep-sieve.log").read_text()


def try_script(site, text, verb="test", data=None):
    (site.folder / "s.sieve").write_text(text)
    return site.run("sieve", verb, "s.sieve", cwd=site.folder, data=data)


def test_check_prints_errors_as_a_compiler_does_and_test_changes_nothing(site):
    assert try_script(site, "keep;", "check") == (0, "", "")
    assert try_script(site, '\n  fileinto "é";', "check")[::2] == (
        1, 's.sieve:2:3: error: this needs: require "fileinto";\n')
    assert try_script(site, REQUIRE + 'fileinto :copy "A"; redirect :copy "a@xn--bcher-kva.org";').output == (
        'fileinto "A"\nredirect "a@xn--bcher-kva.org"\nkeep\n')
    assert site.run("sieve", "check", "absent").code == 75
    assert not site.mailbox().exists() and not site.sent()


TRAVELLED = message("Received: by b; 2 Jan 2026 00:00 -0500", "Received: by a; 1 Jan 2026 00:00 +0100",
                    "Cc: a@xn--bcher-kva.example")


@pytest.mark.parametrize("test, truth", [
    ('string :matches "ab" "*?"', True), ('string :matches "" "*?"', False),
    (r'string :matches "a\\" "a\\"', True), ('string :matches "abcabd" "*ab?"', True),
    (f"size :over {len(TRAVELLED) + TRAVELLED.count(10) - 1}", True),
    (f"size :over {len(TRAVELLED) + TRAVELLED.count(10)}", False),
    ('address :domain "cc" "xn--bcher-kva.example"', True), ('string :regex "hi" "^hi*+i.*?$"', True),
    pytest.param('string :regex "d499.org" "%s"' % "|".join(f"^d{n}[.]org$" for n in range(500)), True, id="long"),
    ('envelope :domain "from" ""', True), ('date :index 1 :last :originalzone "received" "zone" "+0100"', True),
])
def test_where_pigeonhole_differs_the_rfc_decides(site, test, truth):
    result = try_script(site, f'require ["date", "index"]; {REQUIRE}if {test} {{ discard; }}', data=TRAVELLED)
    assert result.output == ("discard\n" if truth else "keep\n")


def test_rfc5229_3_an_unknown_namespace_and_rfc6609_3_2_an_optional_include(site):
    assert try_script(site, REQUIRE + 'fileinto "${a.b}";', "check").code == 1
    assert try_script(site, REQUIRE + 'include :optional "absent"; discard;').output == "discard\n"


def test_rfc5229_6_a_variable_that_doubles_is_cut(site):
    text = REQUIRE + 'set "a" "é";' + 'set "a" "${a}${a}";' * 100 + 'set :length "n" "${a}"; fileinto "${n}";'
    assert try_script(site, text).output == 'fileinto "4096"\n'
