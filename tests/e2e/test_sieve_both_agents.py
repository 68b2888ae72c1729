"""Scripts whose result is in the mail itself, delivered by Doorstep and by dovecot-lda with real Pigeonhole."""

import random

import pytest

from harness.both_agents import ADDED, DROPPED_BY_24, BothAgents
from harness.cases import cases
from harness.dovecot import by_version
from harness.pigeonhole import sieve_setting
from harness.site import message

REQUIRE = "require [%s];\n" % ", ".join(f'"{name}"' for name in [
    "fileinto", "copy", "variables", "imap4flags", "body", "mailbox", "relational", "regex", "enotify", "ihave",
    "envelope", *(name for name in ADDED if name not in [*DROPPED_BY_24, "spamtest"])])

MAIL = message("X-A: one", "X-B: =?utf-8?q?M=C3=A4rz?=", "X-A: two", "X-A: three", "Received: by a; 1 Jan 2026")


@pytest.fixture
def both(servers, plain_site):
    return BothAgents(servers, plain_site)


CHOSEN = {
    "editheader": r'''
addheader "X-New" "first"; addheader :last "X-New" "last"; if header :count "eq" "x-new" "2" { fileinto "Two"; }
if header :matches "subject" "*" { deleteheader "subject"; addheader :last "Subject" "[Spam] Grüße ${1}"; }
deleteheader :index 1 "X-A"; deleteheader :index 2 "x-a";
deleteheader :index 1 :last :contains "X-A" "hr"; deleteheader :index 9 :last "X-A"; deleteheader :is "X-B" "März";
deleteheader :matches "X-A" "*o*"; if not exists "x-b" { discard; }
deleteheader :index 0 "X-A"; deleteheader "Received"; deleteheader "X-B"; if exists "received" { fileinto "Kept"; }
fileinto "Before"; addheader "X-New" "1"; redirect "a@example.net"; addheader "X-New" "2"; keep;
keep; addheader "X-New" "1"; keep;
addheader "X-New" "1"; error "undone";
set "n" "a b"; addheader "X-New" "1"; addheader "${n}" "2";
fileinto "A"; addheader "X-New" "1"; fileinto "A";
if size :under 250 { addheader "X-New" "a value that is long enough to count"; if size :over 250 { discard; } }
''',
    "programs": r'''
pipe "save" ["a b", "$HOME; *", ""];
addheader "X-New" "1"; pipe :copy "save"; addheader "X-New" "2";
pipe "surroundings";
pipe "fail";
pipe "fail"; fileinto "A";
pipe :try "fail"; fileinto "A";
pipe :try "save";
pipe "absent"; discard;
pipe "../programs/save";
fileinto "Before"; filter "shout"; if body :contains "Goodbye" { fileinto "After"; }
addheader "X-New" "1"; filter "tag" "x"; deleteheader "X-A"; if header "x-tag" "x" { fileinto "Tagged"; }
if filter "fail" { fileinto "Yes"; } else { fileinto "No"; }
filter "fail"; fileinto "On";
filter "shout"; error "undone";
if filter "absent" { fileinto "Yes"; } else { fileinto "No"; }
filter "absent"; fileinto "On";
execute :output "a" "say" "Word"; execute :input "${a}" :output "b" "copy"; addheader "X-New" "${a} ${b}";
set "a" "Old"; if not execute :input "New" :output "a" "fail" { fileinto "${a}"; }
execute :pipe "save" "x";
execute "fail"; fileinto "On";
execute :pipe :input "a" "say";
''',
    "enotify": r'''
notify "mailto:a@example.net";
notify :message "Grüße" :importance "1" "mailto:a@example.net%2Cb@example.net?cc=c@example.net&subject=no"; discard;
notify :importance "3" "mailto:?to=a@example.net&subject=In%20March&x-extra=1&bcc=b@example.net&body=x";
notify "mailto:a@example.net"; notify "mailto:a@example.net";
set :encodeurl "s" "a&b =?"; notify "mailto:a@example.net?subject=${s}";
notify "xmpp:a@example.net"; discard;
notify "mailto:a b@example.net"; discard;
notify :importance "4" "mailto:a@example.net"; discard;
if valid_notify_method ["mailto:a@example.net", "mailto:"] { discard; }
if valid_notify_method "tel:1" { discard; }
if notify_method_capability "mailto:a@example.net" "Online" "maybe" { fileinto "A"; }
if notify_method_capability :contains "mailto:a@example.net" "odd" "" { fileinto "A"; }
''',
    "environment": r'''
addheader "X-Env" "${env.location} ${env.phase}";
if environment :matches "domain" "*" { addheader "X-Domain" "${1}"; }
if anyof (environment :contains "odd" "", environment :contains "remote-ip" "") { discard; }
addheader "X-Env" "${env.vnd.dovecot.username} ${env.vnd.dovecot.default_mailbox} ${env.vnd.dovecot.config.colour}";
if environment :count "eq" "vnd.dovecot.default-mailbox" "1" { debug_log "in ${env.location}"; discard; }
set "env.host" "x"; discard;
if envelope :matches "auth" "*" { addheader "X-User" "${1}"; }
''',
    "special-use": r'''
fileinto :specialuse "\\Junk" "Junk";
fileinto :specialuse "\\Archive" :create "Old";
if specialuse_exists "\\junk" { fileinto "A"; } if specialuse_exists ["\\Junk", "\\Sent"] { fileinto "B"; }
if specialuse_exists "Spam" "\\Junk" { fileinto "A"; } if specialuse_exists "INBOX" "\\Junk" { fileinto "B"; }
fileinto :specialuse "Junk" "A";
''',
    "metadata": r'''
if exists "x-none" { if metadata "INBOX" "/private/x" "on" { discard; } } fileinto "A";
if metadata "INBOX" "/private/x" "on" { discard; } fileinto "A";
if not servermetadataexists "/shared/x" { discard; }
if anyof (servermetadata :matches "/shared/admin" "*", servermetadataexists ["odd", "/shared/x"]) { keep; } discard;
if metadata :matches "Spam" "/private/specialuse" "*" { addheader "X-Use" "${1}"; }
if not metadataexists "INBOX" "/private/specialuse" { fileinto "A"; }
''',
    "flags": r'''
keep :flags "\\Seen"; fileinto :flags "\\Flagged" "INBOX";
fileinto :copy :flags "\\Flagged" "INBOX"; addflag "\\Seen";
fileinto :flags "\\Flagged" "A"; fileinto "A";
''',
}


@pytest.mark.parametrize("extension", CHOSEN)
def test_chosen_scripts_leave_the_same_mail(both, extension):
    both.compare([REQUIRE + script for script in CHOSEN[extension].strip().splitlines()], [MAIL])


@cases("first", {
    "flags that are added": r'addflag "\\Seen \\Draft";',
    "an edit": 'addheader "X-New" "1"; fileinto :copy "First";',
})
def test_what_one_script_leaves_to_the_next(both, first):
    path = both.script.with_name("first.sieve")
    path.write_text(REQUIRE + first)
    scripts = ["", "keep;", 'fileinto "A";', r'removeflag "\\Seen";', r'addflag "\\Flagged";',
               r'if anyof (hasflag "\\Seen", exists "x-new") { discard; }']
    both.compare([REQUIRE + script for script in scripts], [MAIL], [f"sieve.before={path}"], by_version(
        [f"plugin/sieve_before={path}"],
        ["sieve_script=own first", "sieve_script/first/sieve_script_type=before",
         f"sieve_script/first/sieve_script_path={path}"]))


def test_neither_notifies_of_automatic_mail(both):
    both.compare([REQUIRE + 'notify "mailto:a@example.net";'],
                 [message(f"Auto-Submitted: {value}") for value in ("auto-replied", "No")])


OLD = r'''
mark; addflag "\\Seen"; fileinto "A"; unmark; keep;
notify :method "mailto" :options "a@example.net" :high :message "From $from$: $subject$";
notify :id "x1" :options "a@example.net"; notify :id "y" :low :options "b@example.net"; denotify :matches "x*";
notify :low :options "a@example.net"; notify :normal :options "b@example.net"; denotify :low;
export "a"; import "b"; set "a" "A"; if not duplicate :value "x" { fileinto "${global.a}"; }
'''


NEW = """
if header :is :comparator "i;unicode-casemap" "x-b" "MÄRZ" { discard; }
if header :contains :comparator "i;unicode-casemap" "x-b" ["ÄR", "ar"] { discard; }
if header :matches :comparator "i;unicode-casemap" "x-b" "mÄ*" { discard; }
"""


def test_the_extensions_that_only_this_version_of_dovecot_has(both):
    require = by_version('require ["notify", "imapflags", "vnd.dovecot.duplicate", '
                         '"fileinto", "include", "variables"];',
                         'require ["comparator-i;unicode-casemap"];')
    both.compare([require + script for script in by_version(OLD, NEW).strip().splitlines()], [MAIL])


def random_step(choose, number):
    field = choose(["X-A", "X-A", "X-B", "Subject", "X-Tag"])
    index = choose(["", "", ":index 1", ":index 2", ":index 1 :last", ":index 2 :last"])
    test = choose(["true", f'exists "{field}"', f'header :contains "{field}" "o"', 'body :contains "Hello"',
                   f'header :count "ge" "{field}" "2"', 'execute "say"', 'filter "fail"', 'environment "phase" "pre"',
                   'specialuse_exists "\\\\Junk"'])
    action = choose([
        f'addheader {choose(["", ":last"])} "{field}" "{choose(["o", "März", "two words"])}";',
        f'deleteheader {index} "{field}";', f'deleteheader {index} :contains "{field}" "{choose("oeä")}";',
        f'filter "tag" "{number}";', 'filter "shout";', f'fileinto :copy "F{number}";', f'fileinto "F{number}";',
        f'redirect :copy "r{number}@example.net";', f'notify :message "{number}" "mailto:n{number}@example.net";'])
    return f"if {choose(['', '', 'not'])} {test} {{ {action} }}\n"


def random_script(seed):
    choose = random.Random(seed).choice
    steps = [random_step(choose, number) for number in range(8)]
    steps.insert(choose(range(9)), choose(["", 'pipe "save";', 'pipe :copy "save" "x";']))
    return REQUIRE + "".join(steps)


def test_seeded_scripts_leave_the_same_mail(both, thorough):
    both.compare(map(random_script, range(100 if thorough else 10)), [MAIL])


VERDICTS = REQUIRE + '''
if spamtest :matches "*" { addheader "X-Value" "${1}"; }
if spamtest :percent :matches "*" { addheader "X-Percent" "${1}"; }
if virustest :matches "*" { addheader "X-Virus-Value" "${1}"; }
'''

SCORES = [f"{random.Random(seed).uniform(-1, 7):.1f}" for seed in range(6)]


@cases("settings, values", {
    "score and a fixed maximum": (
        {"status_type": "score", "status_header": "X-Scan: score=(-?[0-9.]+)", "max_value": "5.0"},
        [None, "none", "score=5", *(f"score={score}" for score in SCORES)]),
    "maximum from a field": (
        {"status_type": "score", "status_header": "X-Scan: ^([0-9.]+)", "max_header": "X-Scan: / ([0-9.]+)"},
        ["3 / 15", "7.5 / 15.00", "3"]),
    "stars": ({"status_type": "strlen", "status_header": "X-Scan", "max_value": "6"}, ["*", "****", "*+*"]),
    "texts": ({"status_type": "text", "status_header": "X-Scan", "text_values": "0=Nil, 1=No, 3=Maybe, 5=Yes"},
              ["Nil", "No", "Maybe", "Yes", "Odd"]),
})
def test_verdicts_are_scaled_alike(both, settings, values):
    ours, theirs = [], []
    for scanner in "spamtest", "virustest":
        for key, value in settings.items():
            ours.append(f"{scanner}.{key}={value}")
            if key == "text_values":
                theirs += [sieve_setting(f"sieve_{scanner}_text_value{by_version('', '/')}{pair[0]}", pair[2:])
                           for pair in value.split(", ")]
            else:
                theirs.append(sieve_setting(f"sieve_{scanner}_{key.replace('max', by_version('max', 'score_max'))}",
                                            value))
    both.compare([VERDICTS], [message(X_Scan=value) for value in values], ours, theirs)
