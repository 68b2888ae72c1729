"""Where Sieve scripts come from, and what is checked of them before any mail comes."""

import pytest

from harness.cases import cases
from harness.scripting import Scripting
from harness.service import Service
from harness.site import SENDER, parse


@pytest.fixture
def user(site):
    return Scripting(site)


def test_the_scripts_of_a_folder_run_in_dovecots_order(site, user):
    for name in "d/b.sieve", "d/10.sieve", "d/9.sieve", "d/C.sieve", "d/x.svbin", "d/y.sieve~", "d/z.sieve/a", "last":
        user.file(name, f'addheader :last "X-Ran" "{name}";')
    site.configure(sieve_before="d", sieve_after="absent, last")
    assert "sieve_error" not in site.deliver()
    assert parse(site.only_stored()).get_all("X-Ran") == ["d/10.sieve", "d/9.sieve", "d/C.sieve", "d/b.sieve", "last"]


def test_the_default_script_serves_only_a_user_who_has_none(site, user):
    site.configure(sieve_default=user.file("default.sieve", 'fileinto "Default";'), sieve_path="~/.dovecot.sieve")
    site.user("joe", homeDirectory=user.home)
    site.deliver()
    (user.home / ".dovecot.sieve").touch()
    site.deliver()
    assert user.folders() == [".Default", "INBOX"]


def test_a_home_comes_from_a_template_or_its_lack_is_reported(site, user):
    user.file("homes/joe/.dovecot.sieve", 'include "more";')
    user.file("homes/joe/sieve/more.sieve", 'fileinto "Own";')
    site.configure(sieve_path="~/.dovecot.sieve")
    assert "sieve.path gives no script for this entry (see mailbox.home)" in site.deliver()
    site.configure(mailbox_home="homes/{uid}")
    site.deliver()
    assert user.folders() == [".Own", "INBOX"]


def test_scripts_before_and_after_can_differ_from_entry_to_entry(site, user):
    for name in "home/first.sieve", "domains/example.com/b.sieve", "domains/example.com/a.sieve", "domains/x/c.sieve":
        user.file(name, f'addheader :last "X-Ran" "{name.rpartition("/")[2]}";')
    site.configure(sieve_before="~/first.sieve, ~/absent.sieve", sieve_after="domains/{mail.domain}")
    site.user("joe", homeDirectory=user.home, mail="joe@example.com")
    site.user("ann", mail="ann@example.net")
    assert "warning" not in site.deliver()
    assert parse(site.only_stored()).get_all("X-Ran") == ["first.sieve", "a.sieve", "b.sieve"]
    assert "sieve.before gives no script" in site.deliver(to="ann@example.com")
    assert b"X-Ran" not in site.only_stored("ann")


def test_a_script_that_a_template_names_has_only_the_rights_of_its_user(site, user):
    user.program("p", "touch $out/ran")
    user.file("home/first.sieve", 'pipe "p";')
    (user.home / "last.sieve").symlink_to(user.file("elsewhere/s.sieve", "discard;"))
    site.configure(sieve_before="~/first.sieve", sieve_after="~/last.sieve", sieve_programs_for="site")
    user.script("")
    line = site.deliver()
    assert "only the site's own scripts" in line and "outside the user's home" in line
    assert user.folders() == ["INBOX"] and not user.written()


def test_check_compiles_the_scripts_that_a_template_names_for_each_entry(site, user):
    user.file("home/d/a.sieve", "keep 1;")
    site.configure(sieve_after="~/d")
    user.script("")
    faults = [str(fault) for fault in site.json("check", "--entries")[1]["faults"] if fault["check"] == "sieve"]
    assert len(faults) == 1 and "uid=joe" in faults[0] and "a.sieve:4:1: error: keep takes 0" in faults[0]


def test_the_service_sees_each_change_of_a_site_script_at_once(site, user, start):
    site.configure(sieve_before="before.sieve", serve_workers=1)
    client = start(Service, site).lmtp()
    for text in 'fileinto "A";', 'fileinto "A";', 'fileinto "B";', "broken", "broken", 'fileinto "C";':
        user.file("before.sieve", text)
        assert client.deliver().startswith("250")
    assert user.folders() == [".A", ".A", ".B", ".C", "INBOX", "INBOX"]


@cases("included, cause", {
    "sound": ("keep;", None),
    "missing": (None, 'own.sieve:4:17: error: there is no personal script "a"'),
    "broken": ("keep 1;", "a.sieve:4:1: error: keep takes 0"),
    "missing further down": ('include :global "b";', 'there is no global script "b"'),
    "optional": ('include :optional "b";', None),
    "in a circle": ('include "a";', "includes itself"),
    "in a circle, but once": ('include :once "a";', None),
    "turned off": ('if false { include "b"; }', None),
})
def test_checks_follow_includes(plain_site, included, cause):
    user = Scripting(plain_site)
    user.file("home/sieve/own.sieve", 'if exists "x" { include "a"; }')
    (user.home / ".dovecot.sieve").symlink_to("sieve/own.sieve")
    if included is not None:
        user.file("home/sieve/a.sieve", included)
    result = plain_site.run("sieve", "check", user.home / "sieve/own.sieve")
    assert result.code == (1 if cause else 0) and (cause or "") in result.output
    assert plain_site.run("sieve", "check", user.home / ".dovecot.sieve").code == result.code
    plain_site.configure(sieve_path="~/sieve/own.sieve", mailbox_home=user.home)
    faults = plain_site.json("check", "--entries")[1].get("faults", [])
    assert [cause in str(fault) for fault in faults if fault["check"] == "sieve"] == ([True] if cause else [])


def test_check_compiles_the_sites_folders_and_default_script(site, user):
    user.file("d/a.sieve", 'include "personal";')
    user.file("d/b.sieve", 'include :global "absent";')
    site.configure(sieve_after="d", sieve_default=user.file("default.sieve", "keep 1;"))
    output = site.run("check").output
    assert all(words in output for words in ("a.sieve compiles", 'no global script "absent"', "keep takes 0"))


def test_a_script_that_is_not_utf8_gives_a_warning(site):
    (site.folder / "s.sieve").write_bytes('keep;\n# Grüße\n'.encode("latin-1"))
    site.configure(sieve_before="s.sieve")
    for said in site.deliver(), site.run("sieve", "check", site.folder / "s.sieve").output, site.run("check").output:
        assert "s.sieve:2: the script is not UTF-8" in said


def test_scripts_see_the_fields_that_are_stored_in_front(site, user):
    user.script(f'if allof (address "return-path" "{SENDER}", header :count "eq" "delivered-to" "1", address '
                '"delivered-to" "joe@example.com", header "original-recipient" "rfc822;joe@example.com") { discard; }')
    site.deliver()
    site.deliver(b"Delivered-To: joe@example.com\nSubject: as Postfix hands it over\n\n")
    assert not user.folders()
