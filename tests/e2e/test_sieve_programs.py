"""Sieve's pipe, filter and execute: who may run what, and what becomes of the mail when a program fails."""

import os
import signal

import pytest

from harness.cases import cases
from harness.scripting import Scripting
from harness.service import Service
from harness.site import message, parse

COMMANDS = ['pipe "p";', 'filter "p";', 'execute "p";']


@pytest.fixture
def user(site):
    return Scripting(site)


@pytest.fixture
def plain_user(plain_site):
    return Scripting(plain_site)


def test_a_program_gets_its_arguments_as_they_are_and_no_other_environment(site, user):
    user.program("p", 'printf "[%s]" "$@" >$out/arguments; tr "\\0" "\\n" </proc/$$/environ >$out/environment; '
                      'id -u >$out/user; pwd >$out/folder; cat >$out/mail')
    user.script('if header :matches "subject" "*" { pipe "p" ["${1}", ""]; }')
    assert "piped=p" in site.deliver(message(Subject="$(id) `id`; *"), to="joe+x@example.com", env={"SECRET": "1"})
    written = user.written()
    assert written["arguments"] == b"[$(id) `id`; *][]" and written["user"] != b"0\n" and not user.folders()
    assert dict(line.split("=") for line in written["environment"].decode().split()) == {
        "HOME": str(user.home), "USER": "joe@example.com", "HOST": "mail.example.com", "SENDER": "sender@example.org",
        "RECIPIENT": "joe+x@example.com", "ORIG_RECIPIENT": "joe+x@example.com"}
    assert written["folder"].decode() == f"{user.home}\n"
    assert written["mail"].startswith(b"Return-Path: <sender@example.org>\r\n")
    site.deliver(None, "-o", "sieve.program_line_end=lf", "-o", "sieve.programs=programs", cwd=site.folder)
    assert user.written()["mail"].endswith(b"\n" + message())


@cases("name, setting, cause", {
    "no folder": ("p", "sieve.programs=", "the site has no programs"),
    "only for the site": ("p", "sieve.programs_for=site", "only the site's own scripts"),
    "a path": ("../programs/p", "", "cannot be the name"),
    "the folder above": ("..", "", "cannot be the name"),
    "a variable": ("${name}", "", "cannot be the name"),
    "open to all": ("open", "", "anybody can write"),
    "not executable": ("text", "", "Permission denied"),
})
def test_a_program_that_is_not_allowed_is_not_run_and_the_mail_is_kept(plain_site, plain_user, name, setting, cause):
    for program, mode in ("p", 0o755), ("open", 0o757), ("text", 0o644):
        plain_user.program(program, "touch $out/ran")
        (plain_user.programs / program).chmod(mode)
    for command in COMMANDS:
        plain_user.script('set "name" "p";' + command.replace('"p"', f'"{name}"') + "discard;")
        assert cause in plain_site.deliver(None, *(["-o", setting] if setting else []))
    assert plain_user.folders() == ["INBOX"] * 3 and not plain_user.written()


@cases("opened, mode", {
    "the folder": ("a/programs", 0o777),
    "the folder, although it is sticky": ("a/programs", 0o1777),
    "a folder above it": ("a", 0o777),
    "the folder that a link leads to": ("programs", 0o777),
    "the program": ("programs/p", 0o777),
})
def test_a_program_that_anybody_could_replace_is_not_run_and_is_a_fault(plain_site, plain_user, opened, mode):
    plain_user.program("p", "touch $out/ran")
    (plain_site.folder / "a/programs").mkdir(parents=True)
    (plain_site.folder / "a/programs/p").symlink_to(plain_user.programs / "p")
    (plain_site.folder / opened).chmod(mode)
    plain_site.configure(sieve_programs="a/programs")
    plain_user.script('pipe "p";')
    assert "anybody can write" in plain_site.deliver() and not plain_user.written()
    assert "anybody can write" in str(plain_site.json("check")[1]["faults"])


@cases("links", {
    "to the program": {"named/p": "../open/q", "open/q": "../programs/p"},
    "to the program's folder": {"named/p": "../open/q/p", "open/q": "../programs"},
    "to the site's folder": {"named": "open/q", "open/q": "../programs"},
})
@pytest.mark.parametrize("mode", [0o777, 0o1777, 0o755], ids=oct)
def test_a_program_is_not_run_if_anybody_could_have_made_a_link(plain_site, plain_user, links, mode):
    plain_user.program("p", "touch $out/ran")
    for name, target in links.items():
        (plain_site.folder / name).parent.mkdir(exist_ok=True)
        (plain_site.folder / name).symlink_to(target)
    (plain_site.folder / "open").chmod(mode)
    plain_site.configure(sieve_programs="named")
    plain_user.script('pipe "p";')
    plain_site.deliver()
    assert bool(plain_user.written()) == (mode == 0o755)
    assert ("anybody can write" in str(plain_site.json("check")[1]["faults"])) == (mode != 0o755)


@pytest.mark.parametrize("start_child", ["", "setsid", "setsid sh -c 'setsid \"$@\" & wait' -"],
                         ids=["in its group", "in a new session", "and a grandchild"])
def test_a_programs_children_end_with_it(plain_site, plain_user, start_child):
    plain_user.program("p", f"mkfifo $out/pid; {start_child} sh -c 'echo $$ >$0; exec sleep 60' $out/pid &\n"
                            "cat $out/pid >$out/child; rm $out/pid")
    plain_user.script('pipe "p";')
    assert "piped=p" in plain_site.deliver()
    with pytest.raises(ProcessLookupError):
        os.kill(int(plain_user.written()["child"]), signal.SIGKILL)


@cases("ending, limit", {"at the site's time limit": ("", "2s"),
                         "when Doorstep is told to stop": ("kill $PPID;", "1m")})
def test_a_programs_children_end(plain_site, plain_user, ending, limit):
    plain_user.program("p", "mkfifo $out/pid; setsid sh -c 'echo $$ >$0; exec sleep 60' $out/pid &\n"
                            f"cat $out/pid >$out/child; rm $out/pid; {ending} sleep 60")
    plain_user.script('pipe "p";')
    assert plain_site.attempt(None, "-o", f"site.time_limit={limit}").code == 75
    with pytest.raises(ProcessLookupError):
        os.kill(int(plain_user.written()["child"]), signal.SIGKILL)


def test_rules_that_need_no_program_still_work_where_programs_are_off(site, user):
    site.configure(sieve_programs=None)
    user.script('if exists "x-print" { pipe "p"; } if not ihave "vnd.dovecot.pipe" { fileinto "Off"; }')
    site.deliver()
    assert user.folders() == [".Off"]


def test_the_site_can_keep_programs_to_its_own_scripts_and_offer_them_by_include(site, user):
    user.program("p", "touch $out/$1")
    site.configure(sieve_programs_for="site", sieve_before=user.file("before.sieve", 'execute "p" "before";'),
                   sieve_global=user.file("global/g.sieve", 'execute "p" "included";').parent)
    user.script('include :global "g";')
    assert "sieve_error" not in site.deliver()
    assert set(user.written()) == {"before", "included"}


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_runs_no_program(site, user):
    site.configure(mailbox_user=None)
    user.program("p", "touch $out/ran")
    for command in COMMANDS:
        user.script(command)
        site.defers("root does not run")
    assert not user.written()


@cases("code, cause", {
    "asks to be tried again": ("echo busy >&2; exit 75", "status 75: busy"),
    "is killed": ("kill -9 $$", "signal 9"),
    "takes too long": ("sleep 60", "timed out"),
    "writes without end": ("exec yes", "wrote too much"),
})
def test_a_program_in_trouble_defers(plain_site, plain_user, code, cause):
    plain_site.configure(sieve_program_timeout="100ms" if "sleep" in code else "60s")
    plain_user.program("p", code)
    for command in [*COMMANDS, 'pipe :try "p";']:
        plain_user.script(command)
        plain_site.defers(cause)


@cases("script, folders", {
    "a pipe": ('pipe "fail";', ["INBOX"]),
    "a pipe beside the keep": ('pipe :copy "fail";', ["INBOX"]),
    "two pipes": ('pipe "fail"; pipe "also";', ["INBOX"]),
    "a tried pipe": ('pipe :try "fail";', ["INBOX"]),
    "a tried pipe beside a folder": ('pipe :try "fail"; fileinto "A";', [".A"]),
    "a tried pipe that is missing": ('pipe :try "absent";', ["INBOX"]),
    "the same pipe twice": ('pipe "fine"; pipe "fine";', ["INBOX"]),
    "a pipe and a rejection": ('pipe "fine"; reject "No";', ["INBOX"]),
    "a filter that writes nothing": ('if not filter "fine" { fileinto "A"; }', [".A"]),
    "a filter that writes no header": ('if not filter "words" { fileinto "A"; }', [".A"]),
})
def test_mail_that_a_program_does_not_take_is_kept_as_it_came(site, user, script, folders):
    for name, code in ("fail", "exit 1"), ("also", "exit 77"), ("fine", "exit 0"), ("words", "echo some words"):
        user.program(name, code)
    user.script(script)
    site.deliver()
    assert user.folders() == folders and not site.sent()
    assert site.message_files()[0].read_bytes().endswith(b"\n" + message())


@cases("pipe, flags, fields", {
    "a tried pipe undoes nothing": ("pipe :try", "FS", ["own", "site"]),
    "another undoes only its own script": ("pipe", "S", ["site"]),
})
def test_the_flags_and_edits_of_mail_that_a_pipe_did_not_take(site, user, pipe, flags, fields):
    user.program("p", "exit 1")
    site.configure(sieve_before=user.file("before.sieve", r'addflag "\\Seen"; addheader "X-By" "site";'))
    user.script(rf'addflag "\\Flagged"; {pipe} "p"; addheader "X-By" "own";')
    site.deliver()
    stored, = site.message_files()
    assert (stored.name.partition(":2,")[2], parse(stored.read_bytes()).get_all("X-By")) == (flags, fields)


def test_the_user_can_read_why_a_pipe_failed(site, user):
    user.program("p", "echo no printer >&2; exit 1")
    user.script('pipe "p";')
    site.deliver()
    assert "status 1: no printer" in user.user_log()


def test_a_pipe_is_done_once_across_retries(site, user):
    user.program("first", "echo ran >>$out/first")
    user.program("second", "echo ran >>$out/second; [ -e $out/up ] || exit 75")
    user.script('pipe "first"; pipe "second"; fileinto "A";')
    assert [site.attempt().code for _ in range(2)] == [75, 75]
    (user.out / "up").touch()
    site.deliver()
    assert (user.written()["first"], user.written()["second"], user.folders()) == (b"ran\n", b"ran\n" * 3, [".A"])


def test_a_pipe_is_not_done_again_when_its_arguments_differ_at_the_retry(site, user):
    user.program("ticket", "echo ran >>$out/$1")
    user.program("fresh", "printf $$")
    user.program("busy", "[ -e $out/up ] || exit 75")
    site.configure(sieve_before=user.file("before.sieve", 'pipe :copy "ticket" "site";'))
    user.script('execute :output "id" "fresh"; pipe "ticket" ["own", "${id}"]; pipe "busy";')
    assert site.attempt().code == 75
    (user.out / "up").touch()
    site.deliver()
    assert user.written() == {"site": b"ran\n", "own": b"ran\n", "up": b""}


@pytest.mark.parametrize("busy", ["site", "own"])
def test_of_two_pipes_to_one_program_the_retry_runs_the_one_that_was_deferred(site, user, busy):
    user.program("ticket", f"[ $1 != {busy} ] || [ -e $out/up ] || exit 75; echo ran >>$out/$1")
    site.configure(sieve_before=user.file("before.sieve", 'pipe :copy "ticket" "site";'))
    user.script('pipe "ticket" "own";')
    assert site.attempt().code == 75
    (user.out / "up").touch()
    site.deliver()
    assert user.written() == {"site": b"ran\n", "own": b"ran\n", "up": b""}


def test_a_failed_pipe_is_not_taken_for_done_when_its_keep_is_deferred(site, user):
    user.program("p", "exit 1")
    user.script('pipe "p";', mailQuota=10)
    site.configure(mailbox_full="defer")
    assert site.attempt().code == 75
    user.script('pipe "p";')
    site.deliver()
    assert user.folders() == ["INBOX"]


@cases("script", {
    "another pipe, which then fails too": 'pipe "fail"; pipe "busy" "1";',
    "an earlier pipe, which then fails too": 'pipe "busy" "1"; pipe "fail";',
    "another pipe, which then works": 'pipe "fail"; pipe "busy" "0";',
    "a redirect": 'pipe "fail"; redirect "ann@example.net";',
})
def test_the_copy_that_is_kept_after_a_failed_pipe_is_stored_once_though_the_mail_waits_for(site, user, script):
    user.program("fail", "exit 1")
    user.program("busy", "[ -e $out/up ] || exit 75; exit $1")
    site.before_sendmail(f"[ -e {user.out}/up ] || exit 75")
    user.script(script)
    assert [site.attempt().code for _ in range(2)] == [75, 75]
    (user.out / "up").touch()
    site.deliver()
    assert user.folders() == ["INBOX"]


def test_the_copy_that_is_kept_after_a_failed_pipe_counts_when_the_script_keeps_at_the_retry(site, user):
    user.program("fail", "exit 1")
    user.script('pipe "fail"; redirect "ann@example.net";')
    site.before_sendmail("exit 75")
    assert site.attempt().code == 75 and user.folders() == ["INBOX"]
    site.before_sendmail("")
    user.script('keep; redirect "ann@example.net";')
    site.deliver()
    assert user.folders() == ["INBOX"] and site.only_sent()


def test_a_filter_changes_a_long_message_for_its_own_recipient_alone(site, user, start):
    user.program("p", "echo 'X-Seen: yes'; cat")
    user.script('filter "p"; if body :raw :contains "the end" { addheader "X-Whole" "yes"; }')
    site.user("ann")
    mail = message(body="a line\n" * 50000 + "the end\n")
    assert start(Service, site).lmtp().deliver_to("joe", "ann", data=mail) == ["250 2.0.0"] * 2
    stored = site.only_stored()
    assert stored.endswith(b"\nX-Whole: yes\nX-Seen: yes\n" + mail) and f",S={len(stored)}," in site.files()[0].name
    assert stored.count(b"Return-Path") == stored.count(b"Delivered-To") == 1
    assert b"X-Seen" not in site.only_stored("ann")


def test_explain_and_sieve_test_say_what_would_run_and_run_nothing(site, user):
    script = 'if filter "f" "1" { execute "e" "2"; } pipe "p" ["3", "4"];'
    for name in "fep":
        user.program(name, "touch $out/ran")
    user.script(script)
    assert site.run("sieve", "test", user.file("s.sieve", script)).output == (
        'filter "f" "1"\nexecute "e" "2"\npipe "p" "3" "4"\n')
    explained = " ".join(site.run("explain", "-f", "a@example.org", "-d", "joe@example.com").output.split())
    assert all(words in explained for words in ("filter f 1", "execute e 2", "pipe p 3, 4", "not run")), explained
    assert not user.written()


def test_sieve_check_says_when_the_site_would_not_run_a_program(site, user):
    path = user.file("scripts/s.sieve", 'pipe "p";')
    assert site.run("sieve", "check", path).code == 0
    site.configure(sieve_programs_for="site")
    assert "s.sieve:4:1: error: only the site's" in site.run("sieve", "check", path).output
    site.configure(sieve_after="scripts")
    assert site.run("sieve", "check", path).code == 0


SPAM_FILTER = """require ["vnd.dovecot.filter", "fileinto"];
if size :under 500K {
    filter "spamc";
}
if header :matches "X-Spam-Status" "Yes*" {
    fileinto "Junk";
}
"""

FORMAIL = """require ["duplicate", "editheader", "variables"];
if duplicate {
    discard;
    stop;
}
if header :contains "List-Id" "dev.example.org" {
    deleteheader "Reply-To";
    if header :matches "Subject" "*" {
        deleteheader "Subject";
        addheader :last "Subject" "[dev] ${1}";
    }
}
"""


def test_the_procmail_spam_filter_of_the_manual(site, user):
    user.program("spamc", "sed 's/^Subject: Pills/X-Spam-Status: Yes, score=9\\r\\n&/'")
    site.user("joe", mailSieveRuleSource=SPAM_FILTER)
    for mail in message(), message(Subject="Pills"), message(Subject="Pills", body="large\n" * 100000):
        site.deliver(mail)
    assert user.folders() == [".Junk", "INBOX", "INBOX"] and b"score=9\nSubject" in site.only_stored(folder=".Junk")


def test_the_formail_recipes_of_the_manual(site):
    site.user("joe", mailSieveRuleSource=FORMAIL)
    for _ in range(2):
        site.deliver(message("List-Id: <dev.example.org>", "Reply-To: dev@example.org"))
    assert site.only_stored().endswith(b"<dev.example.org>\nSubject: [dev] Lunch\n\nHello.\n")
