"""The dialect of :regex that Pigeonhole has from 2.4.2 on."""

import shutil

from harness.cases import cases
from harness.site import Site, logged, message
from harness.verdicts import false_tests

REQUIRE = 'require ["body", "fileinto", "regex", "spamtest", "variables"];\n'


def test_perls_forms_match_and_capture(site):
    site.configure(sieve_regex="pcre2")
    assert false_tests(site, message(Subject="Über 4711"), [
        r'header :regex "subject" "^über (?:x)?(y)?(\\d+?)(?=1)"', 'string "${1}-${2}" "-47"',
        r'not string :regex "d" "\\d"', 'string :regex "ä" "^.$"', 'not string :comparator "i;octet" :regex "A" "a"',
        'string :comparator "i;octet" :regex "A" "(?i)a"', 'not string :regex "" "^$"']) == []


def test_a_bad_expression_is_named_in_pcre2s_words(site):
    site.configure(sieve_regex="pcre2")
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if header :regex "absent" "(a" { discard; }')
    assert "missing closing parenthesis" in site.deliver() and site.only_stored()


@cases("pattern, body", {
    "bytes that are not UTF-8": (r"pills \\d", "\udcff\udcc3 pills 4"),
    "too many steps": (r"^(a+)+b|pills \\d", "a" * 60 + " b pills 4"),
    "too much memory": (r"^(.|\\s)*pills \\d", "padding\n" * 30000 + "pills 4"),
})
def test_a_sender_does_not_get_past_a_rule_with(site, pattern, body):
    site.configure(sieve_regex="pcre2")
    tests = [f'body :raw :regex "{pattern}"', f'not body :raw :regex "{pattern}x"']
    assert false_tests(site, message(body=body), tests) == []


def test_the_sites_other_rules_run_after_a_limit(site):
    script = site.folder / "before.sieve"
    script.write_text(REQUIRE + r'if header :regex "subject" "^(a+)+\\1$" { discard; } fileinto "A";')
    site.configure(sieve_regex="pcre2", sieve_before=script)
    assert "limit" in logged(site.deliver(message(Subject="a" * 60 + "b")))["sieve_error"]
    assert site.only_stored(folder=".A")


def test_a_scanners_pattern_has_the_dialect(site):
    site.configure(sieve_regex="pcre2", spamtest_status_header=r"X-Score: is (\d+)", spamtest_max_value=5)
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if spamtest "10" { fileinto "A"; }')
    site.deliver(message("X-Score: is 7"))
    assert site.only_stored(folder=".A")


def test_a_missing_module_defers(folder, programs):
    shutil.copytree(programs["plain"].parent.parent, folder / "copy", ignore=shutil.ignore_patterns("pcre.so"))
    site = Site(folder, folder / "copy/bin/doorstep")
    site.configure(sieve_regex="pcre2")
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if header :regex "subject" "a" { discard; }')
    site.defers("cannot load the pcre module")


@cases("pattern, dialect, warns", {
    "a digit": (r"\\d+", "posix", True), "a class in a set": (r"[[:alpha:]\\w]", "posix", True),
    "what the C library knows": (r"[a]\\w\\s\\b\\.\\\\d", "posix", False), "under PCRE2": (r"\\d+", "pcre2", False)})
def test_perls_escapes_are_pointed_out(site, pattern, dialect, warns):
    script = site.folder / "before.sieve"
    script.write_text(REQUIRE + f'if header :regex "subject" "{pattern}" {{ discard; }}')
    site.configure(sieve_regex=dialect, sieve_before=script)
    for command in ["check"], ["sieve", "check", script], ["sieve", "test", script]:
        assert ("before.sieve:2:28: in a POSIX" in site.run(*command).output) == warns


@cases("version, chooses", {"2.4.1": ("2.4.1-4", False), "2.4.2": ("2.4.2", True), "2.4.10": ("2.4.10", True)})
def test_the_import_chooses_the_dialect_by_the_version(site, version, chooses):
    """Only doveconf's output is at hand for these versions."""
    (site.folder / "doveconf").write_text(f"""#!/bin/sh
echo '# {version} (0): /dovecot.conf
mail_driver = maildir
mail_path = /mail/%{{user}}
mail_plugins = sieve
ldap_uris = ldapi://{str(site.folder / "absent").replace("/", "%%2F")}
ldap_base = dc=example
userdb ldap {{
  filter = (mail=%{{user}})
}}'
""")
    (site.folder / "doveconf").chmod(0o755)
    _, result = site.json("import", "dovecot", env={"PATH": str(site.folder)})
    assert ("\nregex = pcre2\n" in result["configuration"]) == chooses
