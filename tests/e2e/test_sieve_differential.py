"""The same scripts and messages through Doorstep and real Pigeonhole."""

import random

import pytest

from harness.pigeonhole import doorstep, pigeonhole
from harness.site import message

RECIPIENT = "joe+lists@example.com"
REQUIRE = ('require ["fileinto", "envelope", "encoded-character", "reject", "copy", "mailbox", '
           '"imap4flags", "subaddress", "relational", "comparator-i;ascii-numeric", "variables", "body", "date", '
           '"index", "regex", "vacation", "vacation-seconds", "include", "duplicate"];\n')

MESSAGES = [
    message("X-Score: 12", "X-Score: 007", "Cc: Ann <ann+work@Example.NET>, team: bob@example.org;",
            "Received: by b; Sun, 20 Dec 2026 23:59:01 -0500", "Received: by a; 1 Jan 2026 00:00 +0100",
            Subject="[acme] Re: Lunch\n today?", body="Pizza at noon.\nOr *salad*.\n"),
    message("X-Score: high", "X-Empty:", "Content-Type: multipart/mixed; boundary=b",
            From='"Doe, J" <j.doe@example.org> (work)', Subject="=?iso-8859-1?q?Gr=FC=DFe?= aus acme",
            Date="Tue, 29 Feb 2028 17:05:09 +0530", To="undisclosed-recipients:;",
            body="Prologue\n--b\nContent-Type: text/plain; charset=iso-8859-1\n"
                 "Content-Transfer-Encoding: quoted-printable\n\nK=F6ln pizza\n--b\nContent-Type: text/html\n\n"
                 "<p>no<b>on</b> &amp; salad</p>\n--b\nContent-Type: application/x-data\n"
                 "Content-Transfer-Encoding: base64\n\nc2VjcmV0\n--b--\n"),
]

CHOSEN = r'''
keep;
discard;
discard; keep;
stop; discard;
fileinto "A"; fileinto "A"; fileinto :copy :create "B";
fileinto :copy "A"; redirect :copy "Ann <ann@example.net>";
redirect "a@example.net"; redirect "a@example.net";
redirect "not an address";
redirect "a@x.org, b@x.org";
redirect "a@x.org"; redirect "b@x.org"; redirect "c@x.org"; redirect "d@x.org"; redirect "e@x.org";
reject "No thanks";
reject "a"; reject "b";
reject "a"; keep;
fileinto "A"; reject "a";
reject "a"; vacation "b";
vacation :days 3 :subject "x" :addresses ["a@x.org"] "away"; fileinto "A";
vacation :seconds 0 "away";
vacation :days 1 :seconds 1 "away";
vacation "a"; vacation "b";
IF TRUE { FileInto "A"; } ElsIf true { fileinto "B"; } ELSE { fileinto "C"; }
if false { fileinto "A"; } elsif true { if false { stop; } } else { fileinto "C"; }
else { keep; }
if true { require "body"; }
if true keep;
if (true) { keep; }
if anyof true { keep; }
if anyof () { keep; }
keep
keep { }
fileinto;
fileinto ["A", "B"];
fileinto 1;
fileinto "A" :copy;
frobnicate;
if keep { stop; }
if size 100 { stop; }
if size :over 1 :under 2 { stop; }
if size :over 1k { discard; } /* a * comment */ # another
if header :is :contains "a" "b" { stop; }
if header :comparator "i;odd" "a" "b" { stop; }
if header :contains :comparator "i;ascii-numeric" "a" "b" { stop; }
if header :value "is" "a" "b" { stop; }
if header :last "a" "b" { stop; }
if header :regex "subject" "(" { stop; }
if header :contains "subject:" "" { discard; }
if address "subject" "x" { stop; }
if envelope "cc" "x" { stop; }
if envelope :detail "to" "lists" { fileinto "A"; } if envelope :user "to" "joe" { fileinto "B"; }
if envelope :detail "from" "" { discard; }
if exists ["from", "x-empty"] { discard; }
if header :matches "subject" "[*] *: *" { fileinto "${1}-${2}-${3}-${4}"; }
if header :matches "subject" "*a?m*" { fileinto "x${2}x"; }
if header :regex "subject" "(ac+)(x)?(me)" { fileinto "${0}-${1}-${2}-${3}"; }
if header :regex "subject" "[[:upper:]\\]+[]x]" { discard; }
if string :matches "a*b" "a\\*b" { fileinto "A"; } if string :matches "axb" "a\\*b" { fileinto "B"; }
set "A" "x"; set :upper "b" "${a}${none}${}${a!}"; fileinto "${B}";
set :upperfirst :lower "a" "jUMBLE"; set :length "n" "grüß"; fileinto "${a}${n}";
set :quotewildcard "a" "a*?"; if string :is "${a}" "a\\*\\?" { discard; }
set :lower :upper "a" "b";
set "1" "b";
set "a.b" "c";
set "global.a" "x"; global "a"; fileinto "${a}";
fileinto "${hex:41 42}${unicode:e9}${hex:400}${HEX: 43 }";
fileinto "${unicode:d800}";
addflag "\\Seen a  b"; removeflag "A"; addflag ["\\flagged", ""]; fileinto "A"; setflag "c"; keep;
setflag "v" "a b"; if hasflag :contains "v" "b" { fileinto :flags "${v} \\Draft" "A"; }
addflag "a b c"; if hasflag :count "eq" :comparator "i;ascii-numeric" "3" { addflag "three"; }
if date :originalzone :matches "date" "iso8601" "*" { fileinto "${1}"; }
if date :zone "-0830" :matches "date" "std11" "*" { fileinto "${1}"; }
if date :matches "date" "julian" "*" { fileinto "${1}"; }
if date :originalzone :matches "received" "zone" "*" { fileinto "${1}"; }
if date :count "eq" "subject" "year" "0" { discard; }
if currentdate :value "ge" "date" "2020-01-01" { discard; }
if body :raw :contains "c2VjcmV0" { fileinto "A"; } if body :content "application" :is "secret" { fileinto "B"; }
if body :content "multipart" :contains "prologue" { discard; }
if body :text :contains "& salad" { discard; }
if body :content "text/html" :contains "<b>" { discard; }
if mailboxexists "absent" { discard; }
if duplicate { discard; }
if duplicate :header "a" :uniqueid "b" { discard; }
return; discard;
include "absent";
if false { frobnicate :x; fileinto 1; } else { discard; }
if true { discard; } else { frobnicate; }
if true { discard; } elsif true { frobnicate; }
if true { discard; } elsif frobnicate { stop; }
if allof (false, frobnicate) { frobnicate; } elsif anyof (true, frobnicate) { discard; }
if allof (exists "from", not true) { frobnicate; } discard;
if anyof (exists "absent", false) { frobnicate; } discard;
if false { require "body"; else { } } discard;
if false { keep } discard;
if not false { frobnicate; } discard;
if header :regex :comparator "i;ascii-numeric" "a" "b" { stop; }
if address :is ["return-path", "x-original-to", "envelope-to", "x-forwarded-to"] "a" { stop; } discard;
'''.strip().splitlines()

WHOLE = [
    'fileinto "A";', 'require "odd";', 'require "FILEINTO";', "",
    'require "ihave"; if ihave "fileinto" { fileinto "A"; }',
    'require "ihave"; if ihave "odd" { odd :x 1; } else { discard; }',
    'require "ihave"; if ihave "variables" { discard; }', 'require "ihave"; error "no";',
    'require "fileinto"; fileinto "${a}${hex:41}";',
    'require "variables"; if string text: # note\n..a\n.b\n.\n ".a\n.b\n" { discard; }',
]


def random_test(choose, depth=0):
    def strings(*choices):
        return "[%s]" % ", ".join(f'"{choose(choices)}"' for _ in range(choose([1, 1, 2])))

    words = ("acme", "LUNCH", "example.org", "Example.NET", "joe", "ann", "work", "pizza", "Köln", "Grüße", "12",
             "7", "2", "1", "0", "", "high", "sender@example.org", "lists")
    relation = f'"{choose(["gt", "ge", "lt", "le", "eq", "ne"])}"'
    comparator = choose(["", "", ':comparator "i;octet"'])
    match, keys = choose([
        (f":is {comparator}", strings(*words)), (f":contains {comparator}", strings(*words)),
        (f":matches {comparator}", strings("*", "?", "*acme*", "j*", "*.org", "*e*e*", "??", "*@*.???")),
        (f":regex {comparator}", strings("^[0-9]+$", "a.*e", "^j|g$", "L[a-z]{4}", "(an|jo)[ne]")),
        (f':value {relation} :comparator "i;ascii-numeric"', strings(*words)),
        (f':count {relation} :comparator "i;ascii-numeric"', strings("0", "1", "2", "3"))])
    part = choose(["", ":all", ":localpart", ":domain", ":user", ":detail"])
    index = choose(["", "", ":index 1", ":index 2", ":index 1 :last"])
    # The RFCs leave open what is counted with an address part or an index.
    if ":count" in match:
        part = index = ""
    tests = [
        f'header {match} {index} "{choose(["subject", "x-score", "x-empty", "absent", "cc"])}" {keys}',
        f'header {match} ["x-score", "subject"] {keys}',
        f'address {part} {match} {strings("from", "cc", "bcc")} {keys}',
        f'envelope {part} {match} {strings("from", "to")} {keys}',
        f'date {choose(["", ":originalzone"])} {match} "{choose(["date", "received"])}" '
        f'"{choose(["year", "month", "day", "hour", "weekday"])}" {keys}',
        f'body {choose([":raw", ":text"])} :contains {comparator} {strings("pizza", "Köln", "salad", "b--")}',
        f'size {choose([":over", ":under"])} {choose(["10", "1M"])}']
    if depth < 2:
        tests += [f"not {random_test(choose, depth + 1)}",
                  f'{choose(["anyof", "allof"])} ({random_test(choose, 2)}, {random_test(choose, 2)})']
    return choose(tests)


def random_script(seed):
    choose = random.Random(seed).choice
    return "".join(
        f"if {random_test(choose)} {{ " + choose([
            f'fileinto "F{rule}";', f'fileinto :copy "F{rule}";', f'addflag "k{rule}"; fileinto "F{rule}";',
            f'redirect :copy "r{rule % 3}@example.net";']) + " }\n" for rule in range(8))


SCRIPTS = ([pytest.param(REQUIRE + line, id=f"chosen {number}") for number, line in enumerate(CHOSEN)]
           + [pytest.param(text, id=f"whole {number}") for number, text in enumerate(WHOLE)])


def assert_agreement(site, servers, text):
    script, mail = site.folder / "mail/script.sieve", site.folder / "message.eml"
    script.write_text(text + "\n")
    for data in MESSAGES:
        mail.write_bytes(data)
        assert doorstep(site, script, mail, RECIPIENT) == pigeonhole(servers, script, mail, RECIPIENT), text


@pytest.mark.parametrize("text", SCRIPTS)
def test_the_actions_agree(site, servers, text):
    assert_agreement(site, servers, text)


def test_the_actions_of_seeded_scripts_agree(plain_site, servers, thorough):
    for seed in range(1000 if thorough else 60):
        assert_agreement(plain_site, servers, REQUIRE + random_script(seed))
