"""The configuration file, and the LDIF file that can stand in for a server."""

import re

import pytest

from harness.machine import ROOT


def test_indents_comments_and_long_values(site):
    long = "/".join(["d" * 100] * 4)
    with site.config.open("a") as config:
        config.write(f"; note\n[ mailbox ]\n  user =\n  path = mail/{long}/{{uid}}  # here\n")
    site.deliver()
    assert site.only_stored(f"{long}/joe")


@pytest.mark.parametrize("text, cause", [
    ("[directory]\ntimout = 5s",
     ":2: unknown key directory.timout; did you mean directory.timeout?"),
    ("[defaults]\nmnd = always", "did you mean defaults.mdn?"),
    ("[directory]\ntimeout = soon", ":2: directory.timeout"),
    ("[defaults]\nstatus = maybe", ":2: defaults.status"),
    ("[attributes]\naddress = a)(b", ":2: attributes.address"),
    ("[directory]\nfilter = (a=b))(c=d", ":2: directory.filter"),
    ("[directory]\nuri = ldap://127.0.0.1", ":2: directory.uri"),
    ("[directory]\nbind_dn = cn=x", "password_file"),
    ("[mailbox]\npath = /m/{uid", ":2: mailbox.path"),
    ("[mailbox]\npath = /m/%u", ":2: mailbox.path"),
    ("[mailbox]\npath = file://elsewhere/m/{uid}", "another host"),
    ("[site]\nhostname: x", ":2: expected"),
    ("[site", ":1: expected"),
    ("[site] unknown_recipient = defer", ":1: expected"),
    ("[mailbox]\npath: m/ou=x", ":2: expected"),
    ("[mailbox]\npath = ~joe/Maildir", ":2: mailbox.path"),
    ("[mailbox]\npath = maildir:/m/{uid}", ":2: mailbox.path"),
    ("[mailbox]\npath = /m/${uid}", ":2: mailbox.path"),
    ("[site]\ndelimiter = plus", ":2: site.delimiter"),
    ("", "no directory"),
])
def test_a_broken_configuration_defers_and_says_where(site, text, cause):
    site.config.write_text(text)
    site.defers(cause)


def test_a_missing_configuration_defers(site):
    site.config.unlink()
    site.defers(str(site.config))


def test_an_override_beats_the_file(site):
    site.deliver(None, "-o", f"mailbox.path=file://mail.example.com{site.folder}/mail/o%2D{{uid}}")
    assert site.only_stored("o-joe")


def test_every_key_in_the_sample_is_valid(site):
    sample = (ROOT / "config/doorstep.conf").read_text()
    site.config.write_text(re.sub(r"(?m)^#(?=\w+ = )(?!ldif)", "", sample))
    site.defers("the message is empty", b"")


@pytest.mark.parametrize("text, cause", [
    ("", "no entries"), ("uid: joe\n", ":1: an entry has to start with dn"),
    ("dn: a=b\nnonsense\n", ":2:"), ("dn: a=b\nuid:: !!\n", ":2:"),
    ("dn: a=b\ndn: c=d\n", ":2: an empty line"), ("dn: a=b\nchangetype: delete\n", ":2:"),
])
def test_a_broken_ldif_file_never_means_unknown_user(site, text, cause):
    site.ldif.write_text(text)
    site.defers(cause)


def test_ldif_lines_fold_and_base_and_filter_apply(site):
    site.ldif.write_text("version: 1\n# a\n comment\ndn: uid=joe, dc=example, dc=com\nuid: joe\n"
                         "mailLocalAddress: joe@exa\n mple.com\nou: Sales East\n")
    site.configure(directory_filter="(&(ou=sales*)(!(ou=*west))(|(a=b)(uid=*)))",
                   directory_base="DC=example,dc=com")
    site.deliver()
    site.defers("no entry", None, "-o", "directory.filter=ou=sales")
    site.defers("directory.base", None, "-o", "directory.base=dc=org")
    site.defers("directory.filter", None, "-o", "directory.filter=(a>=1)")
