"""Files work as people save them."""

import re

import pytest

from harness.reports import readable
from harness.site import asking, message

SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: "\ufeff" + text,
    "trailing spaces": lambda text: text.replace("\n", " \t\n"),
    "no final newline": lambda text: text.rstrip("\n"),
}
TYPED = {
    "upper-case names": lambda text: re.sub(r"(?m)^[\[\w]+", lambda name: name[0].upper(), text),
    "long comment": lambda text: "#" + "x" * 90000 + "\n" + text,
}
INI = {
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0"),
    "quotes and comments": lambda text: re.sub(r" = (.*)", r' = "\1" #note', text),
}
SCRIPT = 'require ["fileinto", "vacation"];\nvacation text:\nAway.\n.\n;\nfileinto "Work"; # done\n'
TEMPLATE = "subject: Angekommen\n\nFür {recipient}.\n"


def each_way(*tables):
    ways = {name: way for table in tables for name, way in table.items()}
    return pytest.mark.parametrize("save", ways.values(), ids=ways)


@each_way(SAVED, TYPED, INI)
def test_the_configuration_and_the_ldif_file(site, save):
    site.user("ann")
    for path in site.config, site.ldif:
        path.write_bytes(save(path.read_text()).encode())
    site.deliver()
    site.deliver(to="ann@example.com")
    assert site.only_stored() and site.only_stored("ann")


def test_the_password_file(site, slapd):
    site.use(slapd, directory_bind_dn=slapd.admin, directory_password_file="secret")
    for save in SAVED.values():
        (site.folder / "secret").write_bytes(save(slapd.password + "\n").encode())
        site.deliver()
    (site.folder / "secret").write_bytes(slapd.password.encode("utf-16"))
    site.deliver()


@each_way(SAVED, TYPED)
def test_a_sieve_script(site, save):
    site.configure(sieve_before="script")
    (site.folder / "script").write_bytes(save(SCRIPT).replace("\n. \t", "\n.").encode())
    site.deliver()
    assert site.only_stored(folder=".Work")
    assert site.only_sent().message.get_content().strip().lower() == "away."


def test_a_blank_after_the_dot_of_a_sieve_text_is_named(site):
    """By RFC 5228 such a line is part of the text."""
    site.user("joe", mailSieveRuleSource=SCRIPT.replace("\n.", "\n. "))
    assert "just a dot and no blank" in site.deliver()


@each_way(SAVED)
def test_a_template(site, save):
    site.configure(report_templates=".", defaults_mdn="always")
    (site.folder / "mdn-processed.txt").write_bytes(save(TEMPLATE).encode())
    site.deliver(asking())
    assert site.only_sent().message["Subject"] == "Angekommen"
    assert readable(site.only_sent()).strip() == "Für joe@example.com."


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_with_a_byte_order_mark_is_read(site, encoding):
    site.configure(sieve_before="script", defaults_reply_text="Später \U0001f332")
    (site.folder / "script").write_text('require "fileinto";\nfileinto "Büro";\n')
    for path in site.ldif, site.config, site.folder / "script":
        path.write_bytes(("\ufeff" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    site.deliver()
    assert site.only_stored(folder=".B&APw-ro")
    assert site.only_sent().message.get_content().strip() == "Später \U0001f332"
    site.ldif.write_bytes(site.ldif.read_bytes() + "\ud83c".encode(encoding, "surrogatepass"))
    site.defers("starts as UTF-16, but is damaged")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_one_is_named(site, encoding):
    site.configure(report_templates=".", sieve_before="script", defaults_mdn="always")
    (site.folder / "script").write_bytes(SCRIPT.encode(encoding))
    (site.folder / "mdn-processed.txt").write_bytes(TEMPLATE.encode(encoding))
    assert site.deliver(asking()).count("saved as UTF-16") == 2
    site.defers("message is saved as UTF-16", message().decode().encode(encoding))
    for path in site.ldif, site.config:
        path.write_bytes(path.read_text().encode(encoding))
        site.defers(f"{path.name} is saved as UTF-16")


@pytest.mark.parametrize("before", [b"", b"\xef\xbb\xbf", b"From - Mon Dec 21 09:30:00 2026\n"])
@pytest.mark.parametrize("first", [b"", b"X-Long: " + b"x" * 200000 + b"\n"], ids=["short lines", "long line"])
def test_a_message_from_a_mail_client(site, before, first):
    site.user("joe", doorstepMdnPolicy="always")
    site.deliver((before + first + asking()).replace(b"\n", b"\r\n"))
    assert site.only_stored().endswith(b"joe@example.com\n" + first + asking()) and site.only_sent()


def test_a_message_with_cr_for_line_ends_is_delivered_and_named(site):
    assert "bare CR" in site.deliver(message().replace(b"\n", b"\r"))


def test_an_outlook_file_is_named(site):
    site.defers("Outlook", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(500))
