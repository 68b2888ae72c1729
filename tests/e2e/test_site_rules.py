"""No sender and no user turns a rule of the site off, and a user's script speaks only for that user."""

import os

import pytest

from harness.cases import cases
from harness.ldap_proxy import LdapProxy
from harness.past import false_clock
from harness.scripting import Scripting
from harness.service import Service
from harness.site import SENDER, logged, message

ARCHIVE = "archive@example.net"
ARCHIVES = f'redirect :copy "{ARCHIVE}"; pipe :copy "archive";'
LOOPED = b"Received: by elsewhere\nDelivered-To: joe@example.com\n" + message()


@pytest.fixture
def user(site):
    user = Scripting(site)
    user.program("archive", 'echo "ran $1" >>$out/archive')
    return user


def before(site, user, script, **settings):
    site.configure(sieve_before=user.file("before.sieve", script), **settings)


def recipients(site):
    return sorted(address for sent in site.sent() for address in sent.recipients)


def test_waiting_is_not_the_scripts_own_time(site, user):
    """The program stands for a file system that stalls: a minute passes, and no work is done."""
    user.program("stall", "printf %60s >$out/stall")
    user.script('execute "stall"; redirect "ann@example.net";')
    site.deliver(env=false_clock(site, SECONDS_PASSED=str(user.out / "stall")))
    assert recipients(site) == ["ann@example.net"]


def test_a_slow_file_system_is_no_error_of_the_script(plain_site):
    plain_site.configure(sieve_timeout="50ms")
    plain_site.deliver()
    plain_site.user("joe", mailSieveRuleSource='require "mailbox"; if mailboxexists "A" { } redirect "a@example.net";')
    slowly = ["strace", "-o", "/dev/null", "-P", ".A", "-e", "openat", "--inject=openat:delay_enter=200000"]
    assert "sieve_error" not in plain_site.deliver(through=slowly) and recipients(plain_site) == ["a@example.net"]


@cases("forged", {"a Delivered-To": LOOPED, "many hops": b"Received: by elsewhere\n" * 200 + message()})
def test_what_the_site_asked_for_stands_when_the_sender_forges(site, user, forged):
    before(site, user, ARCHIVES)
    user.script("keep;", mailForwardingAddress="ann@example.net", mailDeliveryOption="mailbox")
    site.deliver(forged)
    assert recipients(site) == [ARCHIVE] and user.written() == {"archive": b"ran \n"} and user.folders() == ["INBOX"]


@cases("own, after", {"the user rejects": ('ereject "no";', "keep;"),
                      "a later script rejects": ("keep;", 'ereject "no";')})
def test_what_the_site_asked_for_stands_when(site, user, own, after):
    before(site, user, ARCHIVES + 'fileinto :copy "Seen";', sieve_after=user.file("after.sieve", after))
    user.script(own, mailForwardingAddress="ann@example.net", mailDeliveryOption="mailbox")
    result = site.attempt(None, "-e")
    assert result.status == "5.7.1" and "deliver" not in result.output
    assert recipients(site) == [ARCHIVE] and user.written() == {"archive": b"ran \n"} and user.folders() == [".Seen"]


def test_what_the_site_asked_for_stands_when_the_user_makes_blocked_content(site, user):
    before(site, user, ARCHIVES, defaults_blocked_types="video/*")
    user.script('addheader "Content-Type" "video/mp4";')
    assert site.attempt(None, "-e").status == "5.7.1"
    assert recipients(site) == [ARCHIVE] and user.written() == {"archive": b"ran \n"} and not user.folders()


def test_a_rejection_waits_for_what_the_site_asked_for(site, user):
    before(site, user, ARCHIVES)
    user.script('ereject "no";')
    site.before_sendmail("exit 75")
    assert site.attempt(None, "-e").code == 75
    site.before_sendmail("")
    assert site.attempt(None, "-e").status == "5.7.1"
    assert recipients(site) == [ARCHIVE] and user.written() == {"archive": b"ran \n"}


PARTS = message(Content_Type="multipart/mixed; boundary=b", body="--b\n\nx\n" * 100 + "--b--\n")
SUBJECT = 'if header :matches "Subject" "*" { set "s" "${1}"; }'


@cases("rule, data", {
    "a bad folder": (SUBJECT + 'fileinto :copy "${s}";', message(Subject="a..b")),
    "a bad address": (SUBJECT + 'redirect "${s}";', message(Subject="no address")),
    "a bad field": (SUBJECT + 'addheader "${s}" "x";', message(Subject="no name")),
    "a search without end": ('if header :regex "Subject" "^(a*)*(a*)*(a*)*\\\\3\\\\2\\\\1b" { discard; }',
                             message(Subject="a" * 900)),
    "too many actions": (f'foreverypart {{ redirect :copy "{ARCHIVE}"; }}', PARTS),
})
def test_the_sites_other_rules_run_though_the_message_gives_one(site, user, rule, data):
    before(site, user, rule + ARCHIVES + 'addheader "X-Last" "ran"; keep;', sieve_timeout="300ms")
    assert "sieve_error" in site.deliver(data)
    assert recipients(site) == [ARCHIVE] and b"X-Last: ran" in site.only_stored()


def test_a_second_part_does_not_undo_the_sites_rejection(site, user):
    before(site, user, 'foreverypart { ereject "no"; }')
    assert site.attempt(PARTS, "-e").status == "5.7.1"


def test_a_line_end_in_the_subject_does_not_stop_the_sites_program(site, user):
    before(site, user, SUBJECT + 'pipe :copy "archive" "${s}";')
    site.deliver(message(Subject="=?utf-8?q?a=0Ab?="))
    assert user.written() == {"archive": b"ran a b\n"}


@cases("layout, detail", {
    "the script": ("maildir++", "dovecot.sieve"), "its compiled form": ("maildir++", "dovecot.svbin"),
    "the folder of scripts": ("fs", "sieve"), "a script in that": ("fs", "sieve/new.sieve"),
    "a script of the site's template": ("maildir++", "first.sieve")})
def test_a_detail_makes_no_folder_in_the_place_of(site, layout, detail):
    (default := site.folder / "default.sieve").write_text('require "editheader"; addheader "X-Default" "ran";')
    site.configure(mailbox_home="mail/{uid}", mailbox_path="~", sieve_path="~/.dovecot.sieve", sieve_default=default,
                   sieve_before="~/.first.sieve", folders_layout=layout, defaults_detail_folders="create")
    site.deliver(to=f"joe+{detail}@example.com")
    site.deliver()
    assert [b"X-Default" in stored for stored in site.stored()] == [True, True]


BY_DETAIL = 'require ["envelope", "fileinto", "subaddress", "variables"]; if envelope :detail :matches "to" "*" '


@cases("rule, detail, is_public", {
    "the detail": ('{ fileinto "${1}"; }', "Public/News", False),
    "the detail, through a variable": ('{ set :upperfirst "d" "${1}"; fileinto "${d}"; }', "public/News", False),
    "the end of the prefix": ('{ fileinto "P${1}"; }', "ublic/News", False),
    "a closed part of the namespace": ('{ fileinto "Public/${1}"; }', "Board/x", False),
    "a folder in the namespace that the site named": ('{ fileinto "Public/${1}"; }', "News", True),
    "nothing": ('{ set "f" "Public/News"; fileinto "${f}"; }', "x", True),
})
def test_the_sites_script_files_in_a_public_folder_when_the_sender_chose(site, rule, detail, is_public):
    (script := site.folder / "before.sieve").write_text(BY_DETAIL + rule)
    site.configure(sieve_before=script, folders_public="Public/=mail/public users=*, Public/Board/=mail/board")
    site.deliver(to=f"joe+{detail}@example.com")
    (copy,) = site.message_files()
    assert copy.parent == (site.mailbox("public") / ".News" if is_public else site.mailbox()) / "new"


def test_a_name_that_a_user_hands_to_a_global_script_has_none_of_the_sites_rights(site, user):
    user.file("global/file.sieve", 'global "f"; fileinto "${f}";')
    site.configure(sieve_global="global", folders_public="Public/=mail/public")
    user.script('global "f"; set "f" "Public/News"; include :global "file";')
    site.deliver()
    assert user.folders() == ["INBOX"]


def test_a_detail_that_the_mta_gives_as_the_folder_is_never_public(site):
    site.configure(folders_public="Public/=mail/public users=*")
    site.deliver(None, "-m", "Public/News", to="joe+Public/News@example.com")
    assert site.only_stored()


def test_a_closed_prefix_holds_however_its_separator_is_spelt(site):
    site.configure(folders_layout="fs", folders_public="Public/=mail/public users=*, Public/Board/")
    site.user("joe", mailSieveRuleSource='require "fileinto"; fileinto "Public/Board.x";')
    assert "does not let" in site.deliver() and site.only_stored()


@cases("options, to, author, has_sender", {
    "by :addresses": (':addresses "boss@example.com"', "boss@example.com", "joe@example.com", False),
    "by :from": (':from "Boss <boss@example.com>"', "joe@example.com", "Boss <boss@example.com>", True),
    "for nobody else": (':from "Joe <JOE@example.com>"', "joe@example.com", "Joe <JOE@example.com>", False),
})
def test_a_reply_names_its_user_when_it_speaks(site, options, to, author, has_sender):
    site.configure(outbound_reply_sender="user")
    site.user("joe", mailSieveRuleSource=f'require "vacation"; vacation {options} "Away.";')
    site.deliver(message(To=to))
    sent = site.only_sent()
    assert (sent.sender, sent.message["From"]) == ("joe@example.com", author)
    assert sent.message["Sender"] == ("joe@example.com" if has_sender else None)


def test_a_notification_names_its_user_and_forges_no_verdict(site):
    site.user("joe", mailSieveRuleSource='require "enotify"; notify :from "boss@example.com" '
              '"mailto:a@example.net?Authentication-Results=mx&X-Spam-Flag=No&X-Own=yes";')
    site.deliver()
    mail = site.only_sent().message
    assert (mail["From"], mail["Sender"], mail["X-Own"]) == ("boss@example.com", "joe@example.com", "yes")
    assert "Authentication-Results" not in mail and "X-Spam-Flag" not in mail


@pytest.mark.parametrize("field", ["Authentication-Results", "arc-seal", "X-Spam-Flag", "X-Virus", "X-Scanner"])
@cases("whose, is_edited", {"a user's": ("own", False), "the site's": ("site", True)})
def test_who_may_edit_a_verdict(plain_site, field, whose, is_edited):
    script = f'require "editheader"; deleteheader "{field}"; addheader "{field}" "forged"; redirect "a@example.net";'
    (plain_site.folder / "before.sieve").write_text(script if whose == "site" else "")
    plain_site.configure(sieve_before="before.sieve", spamtest_status_header="X-Scanner: ([0-9]+)",
                         spamtest_max_value=5)
    plain_site.user("joe", mailSieveRuleSource=script)
    plain_site.deliver(f"{field}: true\n".encode() + message())
    assert plain_site.only_sent().message.get_all(field) == ["forged" if is_edited else "true"]


@cases("script, replies", {
    "requires it": ('require "vacation"; vacation "Away.";', False),
    "requires one that implies it": ('require "vacation-seconds"; vacation "Away.";', False),
    "asks for it": ('require "ihave"; if ihave "vacation" { vacation "Away."; }', False),
})
def test_an_extension_can_be_turned_off_for_a_script_that(site, script, replies):
    site.configure(sieve_disabled_extensions="Vacation, editheader")
    site.user("joe", mailSieveRuleSource=script)
    assert ("sieve.disabled_extensions" in site.deliver()) == ("ihave" not in script)
    assert site.only_stored() and bool(site.sent()) == replies


def test_the_sites_scripts_keep_an_extension_that_is_turned_off(site):
    (site.folder / "before.sieve").write_text('require "vacation"; vacation "Away.";')
    site.configure(sieve_disabled_extensions="vacation", sieve_before="before.sieve")
    assert logged(site.deliver())["reply"] == "sent" and site.only_sent().recipients == [SENDER]


def test_check_names_an_extension_that_does_not_exist(plain_site):
    plain_site.configure(sieve_disabled_extensions="vacation, edit-header")
    (fault,) = plain_site.json("check")[1]["faults"]
    assert '"edit-header"' in fault["detail"]


@cases("whose, runs", {"the site's": ("site", True), "a user's": ("own", False)})
def test_a_program_of_the_sites_own_folder_runs_for(site, user, whose, runs):
    (site.folder / "common").mkdir()
    script = 'filter "archive";'
    before(site, user, script if whose == "site" else "", sieve_programs="common", sieve_site_programs="programs")
    user.script(script if whose == "own" else "")
    site.deliver()
    assert bool(user.written()) == runs


GROUPS = {"team": {"mgrpRFC822MailMember": "ann@example.net"},
          "hidden": {"mgrpRFC822MailMember": "bob@example.net", "mailLocalAddress": None}}


@cases("target, expected", {
    "a URL": ("ldap:///??sub?(uid=*)", []), "a group's DN": ("uid=team,dc=example,dc=com", ["team@example.com"]),
    "a group's login name": ("team", ["team@example.com"]),
    "a group without an address": ("uid=hidden,dc=example,dc=com", [])})
def test_a_users_forward_reaches_a_group_only_at_its_address(site, target, expected):
    for name, attributes in GROUPS.items():
        site.user(name, **attributes)
    site.user("joe", mailForwardingAddress=[target, "home@example.net"])
    assert ("warning=" in site.deliver()) == (not expected)
    assert recipients(site) == sorted(["home@example.net", *expected])


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_the_lookup_socket_expands_nothing_for_a_stranger(plain_site, slapd, start):
    slapd.user("shop", mgrpRFC822MailMember="ldap:///??sub?(description=secret)")
    proxy = start(LdapProxy, slapd)
    plain_site.use(slapd, directory_uri=proxy.uri)
    start(Service, plain_site)
    plain_site.configure(directory_uri=None)
    assert "dc=" not in plain_site.defers("only for their own entry", to="shop@example.com", user=4001)
    assert proxy.filters and not any(b"secret" in asked for asked in proxy.filters)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_the_lookup_socket_tells_a_user_no_other_entrys_dn(plain_site, start):
    plain_site.user("off", base="ou=secret,dc=example,dc=com", doorstepStatus="disabled")
    plain_site.user("joe", mailForwardingAddress="off", uidNumber=4001, gidNumber=4001)
    start(Service, plain_site)
    plain_site.configure(directory_ldif=None)
    assert "secret" not in plain_site.defers("passed over", user=4001)
