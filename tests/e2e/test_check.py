"""doorstep check, and the errors of every command in JSON."""

import os
import pty
import re
import subprocess

import pytest

from harness.cases import cases
from harness.machine import ROOT, free_port, make_certificate, require_root
from harness.service import Service
from harness.site import ldif_entry
from harness.slapd import Slapd

BASE = f"dn: {Slapd.base}\nobjectClass: domain\ndc: example\n\n"


def faults(site, *arguments):
    code, found = site.json("check", *arguments)
    assert code == (1 if found["faults"] else 0) and all(fault["remedy"] for fault in found["faults"])
    return [f"{fault['check']}: {fault['detail']} => {fault['remedy']}" for fault in found["faults"]]


def test_a_sound_installation_passes_and_is_left_alone(site, slapd, start):
    site.use(slapd, directory_starttls="yes", directory_ca_file=slapd.certificate)
    start(Service, site)
    result = site.run("check", "--entries")
    assert result.code == 0 and "with TLS" in result.output and "answers lookups" in result.output
    assert not list((site.folder / "mail").iterdir()) and not site.sent()


@pytest.mark.parametrize("override, expected", [
    ("directory.timout=1s", "configuration: .*did you mean"), ("directory.ldif=", "configuration: no directory"),
    ("directory.filter=(a=b)", "ldif: no entry"), ("outbound.sendmail=/absent", "sendmail: .*No such file"),
    ("outbound.sendmail=/", "sendmail: .*directory"), ("mailbox.user=no-such-account", "mailbox: .*no account"),
    ("mailbox.path=/dev/null/{uid}", "mailbox: .*Not a directory"), ("directory.service=/absent", "service: "),
    ("serve.lmtp=/absent", "service: serve.lmtp"), ("sieve.before=bad.txt", "sieve: .*bad.txt:1:"),
    ("sieve.after=/absent", "sieve: .*No such file"), ("report.templates=.", "templates: .*bad.txt"),
    ("news.password_file=bad.txt", "permissions: every user can read .*chmod 640"),
    ("news.password_file=/absent", "permissions: news.password_file")])
def test_a_fault_on_this_host_is_found(site, override, expected):
    (site.folder / "bad.txt").write_text("Subject: {nothing}\n\n}\n")
    (fault,) = faults(site, "-o", re.sub(r"=(bad.txt|\.)$", rf"={site.folder}/\1", override))
    assert re.match(expected, fault)


def test_a_fault_is_printed_with_its_remedy(site):
    site.config.chmod(0o666)
    site.configure(news_server=f"127.0.0.1:{free_port()}")
    result = site.run("check")
    assert result.code == 1 and f"To mend: chmod o-w {site.config}" in result.output
    assert "FAULT   news" in result.output and result.output.endswith("2 faults found\n")


def test_a_hostile_file_name_hides_no_fault(site):
    site.config = site.config.rename(site.folder / "k\udcff\x1b")
    site.config.chmod(0o666)
    assert len(faults(site)) == 1 and "\x1b" not in site.run("check").output


def test_entries_that_the_site_would_refuse_are_found(site):
    (fault,) = faults(site, "--entries", "-o", "site.unrouted=reject", "-o", "sieve.path=~/script")
    assert "neither a mail host" in fault


def test_root_tries_files_as_the_mail_account(site):
    require_root()
    (site.folder / "mail").chmod(0o755)
    (fault,) = faults(site, "-o", "mailbox.user=61001:61001")
    assert "user 61001 cannot write" in fault
    (site.folder / "mail").chmod(0o777)
    site.deliver()
    (fault,) = faults(site, "--entries", "-o", "mailbox.user=61001:61001")
    assert re.match("mailbox: uid=joe.*Permission denied", fault)


def test_root_tries_the_directory_as_the_mail_account(site, slapd):
    require_root()
    authority = site.folder / "authority.pem"
    authority.write_bytes(slapd.certificate.read_bytes())
    authority.chmod(0o600)
    site.use(slapd, directory_starttls="yes", directory_ca_file=authority)
    assert not faults(site)
    assert any(fault.startswith("ldap: ") for fault in faults(site, "-o", "mailbox.user=61001:61001"))


def test_what_repeats_is_summed_up_but_not_in_json(site):
    site.ldif.write_text("".join(ldif_entry(f"user{number}", mailQuota="lots") for number in range(50)) +
                         ldif_entry("other", doorstepMdnPolicy="often"))
    output = site.run("check", "--entries").output
    assert output.count("lots") == 6 and "45 more of one kind" in output and "often" in output
    assert output.endswith("51 faults found\n") and len(faults(site, "--entries")) == 51


def test_each_ldap_server_is_tried(site, slapd):
    (site.folder / "secret").write_text("wrong")
    (site.folder / "secret").chmod(0o600)
    dead = f"ldap://127.0.0.1:{free_port()}"
    for settings, expected in [
            ({"directory.uri": f"{slapd.uri} {dead}"}, f"ldap: {dead}: cannot connect.* => start"),
            ({"directory.base": "dc=example,dc=net"}, "ldap: .*No such object.* => correct directory.base"),
            ({"directory.filter": "(uid=nobody)"}, "ldap: .*no recipient"),
            ({"directory.bind_dn": slapd.admin, "directory.password_file": site.folder / "secret"},
             "ldap: .*Invalid credentials.* => correct directory.bind_dn"),
            ({"directory.uri": slapd.ldaps, "directory.ca_file": make_certificate(site.folder, "other")[0]},
             "ldap: .*TLS.* => put the CA"),
            ({"attributes.quota": "mailQouta"}, "schema: .*does not know mailQouta")]:
        site.use(slapd)
        (fault,) = faults(site, *(word for key, value in settings.items() for word in ("-o", f"{key}={value}")))
        assert re.match(expected, fault)


def test_a_missing_schema_is_named(site, start):
    site.use(start(Slapd, own_schemas=[], entries=BASE + ldif_entry(
        "joe", objectClass=["account", "inetLocalMailRecipient"])))
    (fault,) = faults(site)
    assert re.match("schema: .*doorstepMdnPolicy.* => load the schemas", fault)


ENTRIES = {
    "twin1": {"mailLocalAddress": "twin@example.com"}, "twin2": {"mailLocalAddress": "Twin@Example.com"},
    "a": {"mailForwardingAddress": "b+x@example.com"},
    "b": {"mgrpRFC822MailMember": ["c@example.com", "x@example.net"]},
    "c": {"mailRoutingAddress": "a@example.com"}, "before": {"mailForwardingAddress": "a@example.com"},
    "self": {"mailForwardingAddress": "self@example.com"}, "quota": {"mailQuota": "lots"},
    "mdn": {"doorstepMdnPolicy": "often"}, "script": {"mailSieveRuleSource": "keep"},
    "address": {"mailLocalAddress": "nobody"}, "gateway": {"doorstepGatewayAddress": "A::"},
    "nowhere": {"mailForwardingAddress": "sue"}, "news": {"doorstepNewsgroup": "a.b"}}
FOUND = ["duplicate: twin@example.com .*twin", "loop: .*uid=(a|b|c),.*uid=(a|b|c),.*uid=(a|b|c),",
         "value: uid=quota.*mailQuota", "value: uid=mdn.*often", "sieve: uid=script.*1:5", "value: uid=address.*nobody",
         "value: uid=gateway.*character 4", "value: uid=nowhere.*sue", "value: uid=news.*news.server"]


@pytest.mark.parametrize("server", [False, True], ids=["ldif", "ldap"])
def test_the_faults_of_entries_are_found_on_every_page(site, start, server):
    entries = "".join(ldif_entry(f"user{number}") for number in range(700)) + "".join(
        ldif_entry(name, **attributes) for name, attributes in ENTRIES.items())
    site.ldif.write_text(entries)
    if server:
        site.use(start(Slapd, "limits * size.prtotal=unlimited", BASE + entries))
    found = faults(site, "--entries")
    assert len(found) == len(FOUND) and all(any(re.match(one, fault) for fault in found) for one in FOUND), found
    assert not faults(site)


def test_a_size_limit_is_a_fault_and_progress_shows_on_a_terminal(site, start):
    site.use(start(Slapd, entries=BASE + "".join(ldif_entry(f"user{number}") for number in range(600))))
    (fault,) = faults(site, "--entries")
    assert re.match("entries: only 400 were read.*size.prtotal", fault)
    master, terminal = pty.openpty()
    subprocess.run([site.program, "check", "--entries", "-c", site.config], stdout=subprocess.DEVNULL, stderr=terminal,
                   env=site.environment())
    assert b"\r300 entries..." in os.read(master, 4096) and "entries..." not in site.run("check", "--entries").output
    os.close(master), os.close(terminal)


@cases("arguments, number, status", {
    "unknown flag": (["serve", "--wrong"], 1, "4.3.5"),
    "no operand": (["quota"], 1, "4.3.5"),
    "no --to": (["address", "A"], 1, "4.3.5"),
    "no sender": (["report", "dsn", "-d", "a@b"], 1, "4.3.5"),
    "no socket": (["serve"], 2, "4.3.5"),
    "no lookup service": (["quota", "joe", "-o", "directory.ldif=", "-o", "directory.service=/absent"], 3, "4.4.3"),
    "no script": (["sieve", "check", "/absent"], 4, "4.3.0"),
    "unknown recipient": (["quota", b"\xff\n@example.com"], 5, "5.1.1"),
    "bad address": (["address", "--to", "x400", "A::"], 6, "5.1.3"),
    "not a report": (["report", "read"], 7, "5.6.0"),
    "checking a bad script": (["sieve", "check", ROOT / "README.md"], 8, "4.3.5"),
    "trying a bad script": (["sieve", "test", ROOT / "README.md"], 8, "4.3.5"),
    "bad override": (["check", "-o", "a=b"], 9, "4.3.5"),
})
def test_an_error_is_one_problem_of_a_documented_type(site, arguments, number, status):
    code, problem = site.json(*arguments)
    manual = (ROOT / "docs/commands.md").read_text()
    assert problem["type"] == re.search("urn:oid:.*NUMBER", manual)[0].replace("NUMBER", str(number))
    assert f"| {number} | {problem['title']} | {code} |" in manual
    assert (problem["enhanced_status"], problem["exit_code"]) == (status, code) and problem["detail"].isprintable()


def test_sieve_answers_in_json(site):
    (script := site.folder / "script").write_text('require "fileinto"; fileinto "A";')
    assert site.json("sieve", "check", script) == (0, {"compiles": True})
    assert site.json("sieve", "test", script) == (
        0, {"actions": [{"action": "fileinto", "flags": [], "argument": "A"}]})
