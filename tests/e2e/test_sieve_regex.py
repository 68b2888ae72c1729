"""Sieve's :regex: the results of real Pigeonhole, within limits that it does not have."""

import random

from harness.cases import cases
from harness.pigeonhole import doorstep, pigeonhole
from harness.machine import wait_for
from harness.service import Service, children
from harness.site import logged, message
from harness.verdicts import RECIPIENT, assert_same_verdicts, assert_true_in_both, false_tests, quoted

REQUIRE = 'require ["body", "fileinto", "regex", "variables"];\n'


def test_posix_forms_and_longest_captures_are_pigeonholes(site, servers):
    assert_true_in_both(site, servers, message(), [
        'string :regex "a12" "^a[0-9]{,3}$"', 'not string :regex "a1234" "^a[0-9]{,3}$"', 'string :regex ":-)" ":-)$"',
        r'string :regex "so so" "^(.+) \\1$"', r'not string :regex "so no" "^(.+) \\1$"',
        'header :regex "subject" "(l|lu|lunch)"', 'string :comparator "i;octet" "${1}" "Lunch"',
        'string :regex "ac" "(a)(b)?(c)"', 'string "${1}-${2}-${3}" "a--c"',
        r'string :regex "a word" "\\<word\\>"', 'not string :comparator "i;octet" :regex "A" "a"'])


def random_expression(generator, depth=0):
    def piece():
        atoms = ["a", "b", "B", ".", "[ab]", "[^a]", "[[:upper:]]", r"\w", r"\."]
        is_group = depth < 2 and generator.random() < 0.3
        atom = f"({random_expression(generator, depth + 1)})" if is_group else generator.choice(atoms)
        return atom + generator.choice(["", "", "", "*", "+", "?", "{2}", "{,2}"])

    return "|".join("".join(piece() for _ in range(generator.randint(1, 3))) for _ in range(generator.randint(1, 2)))


def test_seeded_expressions_match_and_capture_as_in_pigeonhole(site, servers):
    generator, tests = random.Random(1), []
    for _ in range(200):
        text = "".join(generator.choices("abAB.", k=generator.randint(0, 8)))
        pattern = generator.choice(["", "^"]) + random_expression(generator) + generator.choice(["", "$"])
        comparator = generator.choice([':comparator "i;octet"', ':comparator "i;ascii-casemap"'])
        tests += [f'string {comparator} :regex "{text}" {quoted(pattern)}',
                  *(f'string {comparator} :value "ge" "${{{number}}}" "ab"' for number in range(3))]
    assert_same_verdicts(site, servers, message(), tests)


@cases("pattern", {"an open group": "(a", "an open bracket": "[a", "a reference to nothing": r"a\\1",
                   "Perl's": "(?i)a"})
def test_a_bad_expression_is_an_error_even_if_it_is_not_reached(site, servers, pattern):
    script, mail = site.folder / "mail/script.sieve", site.folder / "message.eml"
    script.write_text(REQUIRE + f'if header :regex "absent" "{pattern}" {{ discard; }}')
    mail.write_bytes(message())
    assert doorstep(site, script, mail, RECIPIENT) is pigeonhole(servers, script, mail, RECIPIENT) is None


def test_a_leading_wildcard_is_no_trouble_in_a_long_body(site):
    data = message(body="some text, and more\n" * 50000 + "the end :-)\n")
    tests = ['not body :regex ".*absent.*"', 'body :regex ".*THE end.*"', 'body :regex ".*:-)"']
    assert false_tests(site, data, tests) == []


@cases("test, cause", {
    "time": (r'body :regex "(a*)*(a*)*\\2\\1b"', "regular expression takes too"),
    "memory to compile": ('string :regex "a" "((a{999}){999}){999}"', "too much memory"),
    "stack": ('string :regex "a" "%s"' % ("(" * 200000), "too much memory"),
})
def test_an_expression_that_reaches_a_limit_keeps_the_message(plain_site, test, cause):
    plain_site.user("joe", mailSieveRuleSource=REQUIRE + f"if not {test} {{ discard; }} discard;")
    line = plain_site.deliver(message(body="a" * 20000), "-o", "sieve.timeout=300ms")
    assert cause in logged(line)["sieve_error"] and plain_site.only_stored()


def test_a_child_that_cannot_be_started_defers(site):
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if header :regex "subject" "(L|M)+" { fileinto "A"; }')
    site.defers("cannot start a process", through=["strace", "-o", "/dev/null", "--inject=clone:error=EAGAIN"])


def test_ordinary_expressions_on_short_fields_need_no_child(site):
    site.user("joe", mailSieveRuleSource=REQUIRE + r'if header :regex "subject" "^(re: )?[[:alpha:]]{4,}\\b.*$" '
                                                   '{ fileinto "A"; }')
    site.deliver(through=["strace", "-o", "/dev/null", "--inject=clone:error=EAGAIN"])
    assert site.only_stored(folder=".A")


def test_quoteregex_makes_any_text_an_expression_for_itself(site):
    script = site.folder / "script.sieve"
    script.write_text(REQUIRE + r'set "t" "^a.[b]*(c|d)+{2}?\\$"; set :quoteregex "q" "${t}";'
                                'if string :regex "${t}" "^${q}$" { fileinto "itself"; }')
    assert "itself" in site.run("sieve", "test", script).output


def test_the_service_keeps_no_matching_process_between_messages(site, start):
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if body :regex "(el+)+o" { fileinto "A"; }')
    service = start(Service, site)
    client = service.lmtp()
    assert client.deliver().startswith("250") and client.deliver(message(Subject="Two")).startswith("250")
    assert len(site.stored(folder=".A")) == 2
    for worker in service.workers():
        for courier in children(worker):
            wait_for(lambda: not children(courier))
