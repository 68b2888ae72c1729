"""Faults and limits that GMime, libmagic and libldap would hide if left to themselves."""

import pytest

from harness.machine import run
from harness.scripted import Listener, Scripted
from harness.site import SENDER, message
from harness.slapd import Slapd
from test_blocked_types import ELF, attached, leaf, mail, mixed

FILLER = "\n" + "text\n" * 22000  # enough to need a temporary file


@pytest.fixture
def site(site):
    site.user("joe", doorstepBlockedType="application/x-executable")
    return site


def with_faults(site, call, data, *arguments):
    """Yields the results of runs in which one call on the temporary file fails, at a dozen places."""
    source, trace = site.folder / "message", site.folder / "trace"

    def run(*options):
        # From a pipe, the number of reads would vary.
        with source.open() as stdin:
            return site.run(*arguments, stdin=stdin, through=["strace", "-o", trace, "-e", call, *options])

    source.write_bytes(data)
    run("-y")
    places = [number for number, line in enumerate(trace.read_text().splitlines(), 1)
              if "(deleted)" in line and "memfd:" not in line]
    assert places
    for place in {*places[::len(places) // 10 + 1], *places[-2:]}:
        yield run(f"--inject={call}:error=EIO:when={place}")


def test_a_read_fault_during_inspection_defers(site):
    for result in with_faults(site, "mmap", mail(mixed(FILLER, leaf(ELF[:3000]))),
                              "-e", "-f", SENDER, "-d", "joe@example.com"):
        assert result.status == "4.3.0" and "invoice.pdf" not in result.output


@pytest.mark.parametrize("call, test", [("mmap", 'body :contains "needle"'),
                                        ("mmap", 'body :raw :contains "needle"'),
                                        ("pread64", "size :over 1")])
def test_a_read_fault_does_not_make_a_sieve_test_false(site, call, test):
    script = site.folder / "script.sieve"
    script.write_text(f'require "body"; if {test} {{ discard; }}')
    for result in with_faults(site, call, mail(mixed(FILLER, "\nneedle")), "sieve", "test", script):
        assert result.code != 0 and "cannot read" in result.output


def test_a_read_fault_does_not_shorten_a_report(site):
    data = mail(mixed(FILLER, "Content-Type: message/delivery-status\n\nAction: failed",
                      "Content-Type: text/rfc822-headers\n\nMessage-ID: <1@example.org>"))
    for result in with_faults(site, "mmap", data, "report", "read"):
        assert result.code != 0 and "cannot read" in result.output


def test_inspection_and_sieve_read_one_large_message(site):
    site.user("joe", doorstepBlockedType="video/*",
              mailSieveRuleSource='require ["body", "fileinto"]; if body :contains "needle" { fileinto "A"; }')
    site.deliver(message(body=FILLER + "needle\n"))
    assert site.only_stored(folder=".A")


@pytest.mark.parametrize("part", ["x" * 5000, attached("x" * 5000)], ids=["part", "attached"])
def test_a_line_that_stops_the_parser_does_not_hide_later_parts(site, part):
    assert site.attempt(mail(mixed(part, leaf(ELF[:600]))), "-e")[:2] == (77, "5.7.1")


def test_a_message_that_ends_within_a_field_name_is_stored(site):
    site.deliver(mail(mixed("\ntext").removesuffix("--\n") + "\nContent-Ty"))
    assert site.only_stored()


def test_a_charset_name_larger_than_the_stack_is_refused_only_in_a_mime_field(site):
    name = "a" * 9000000
    assert "too long a field" in site.refuses("5.7.1", mail(mixed(f"Content-Type: a/b; name*={name}''x\n\ntext")))
    site.deliver(mail(mixed(f"Content-Type: message/rfc822\n\nSubject: =?{name}?q?a?=\n\ntext")))


def test_a_file_name_in_two_encoded_words_is_read_whole(site):
    name = "=?utf-8?B?UmVjaG51bmc=?= =?utf-8?B?LmVtbA==?="
    assert "Rechnung.eml" in site.refuses("5.7.1", mail(leaf(ELF, name=name)))
    site.refuses("5.7.1", mail(leaf(b"X-A: b\n" + leaf(ELF).encode(), "a/b", name)))


def test_an_unreadable_magic_database_defers(site):
    strace = ["strace", "-o", "/dev/null", "--quiet=all", "-P", "/usr/share/misc/magic.mgc",
              "--inject=openat:error=EIO"]
    site.defers("libmagic's database", mail(leaf(ELF)), through=strace)
    site.defers("libmagic's database", mail(leaf(ELF)), "-o", "mailbox.quarantine=Junk", through=strace)


def test_content_beyond_the_limits_of_libmagic_is_refused_at_once(site):
    result = site.attempt(mail(leaf(b"ID3\3\0\0\0\0\0\0" * 200)), "-e")
    assert result[:2] == (77, "5.7.1") and "inspected" in result.output


def ber(tag, *contents):
    content = b"".join(contents)
    return bytes([tag, 0x84]) + len(content).to_bytes(4, "big") + content


def ldap_message(number, tag, *contents):
    return ber(0x30, bytes([2, 1, number]), ber(tag, *contents))


SUCCESS = b"\x0a\1\0\4\0\4\0"
SEARCH_DONE = ldap_message(1, 0x65, SUCCESS)
DISCONNECTION = ldap_message(0, 0x78, SUCCESS, ber(0x8a, b"1.3.6.1.4.1.1466.20036"))


def ldap_entry(attributes):
    return ldap_message(1, 0x64, ber(4, b"uid=joe"), ber(0x30, *(
        ber(0x30, ber(4, name.encode()), ber(0x31, ber(4, value.encode()))) for name, value in attributes.items())))


class LdapServer(Scripted):
    """Answers the first request of each connection with these bytes, and then only listens."""

    base = "dc=example,dc=com"

    def __init__(self, servers, folder, answer):
        self.answer = answer
        self.serve(Listener(("127.0.0.1", 0), lambda client, *_: self.converse(client)))
        self.uri = "ldap://127.0.0.1:%d" % self.server.server_address[1]

    def converse(self, client):
        client.recv(4096)
        client.sendall(self.answer)
        while client.recv(4096):
            pass


def test_rfc4511_4_4_1_a_notice_of_disconnection_is_no_answer(plain_site, start):
    """libldap itself leaks the notice, so this runs without sanitizers."""
    plain_site.use(start(LdapServer, DISCONNECTION))
    plain_site.defers("cannot search")


def test_an_ldap_message_that_claims_gigabytes_is_not_waited_for(site, start):
    site.use(start(LdapServer, b"\x30\x84\x7f\0\0\0" + SEARCH_DONE))
    site.defers("cannot search")


OLD_OPENSSL = """openssl_conf = start
[start]
ssl_conf = ssl
[ssl]
system_default = old
[old]
MinProtocol = TLSv1.1
MaxProtocol = TLSv1.1
CipherString = DEFAULT:@SECLEVEL=0
"""


@pytest.fixture
def old_slapd(start, servers, folder, monkeypatch):
    """It speaks only TLS 1.1. Debian 12 builds it with GnuTLS, and Debian 13 with OpenSSL."""
    if b"libgnutls" in run("ldd", servers / "usr/sbin/slapd").stdout:
        return start(Slapd, extra="TLSCipherSuite NORMAL:-VERS-ALL:+VERS-TLS1.1")
    (folder / "openssl.cnf").write_text(OLD_OPENSSL)
    with monkeypatch.context() as patch:
        patch.setenv("OPENSSL_CONF", str(folder / "openssl.cnf"))
        slapd = start(Slapd)
        run("openssl", "s_client", "-tls1_1", "-connect", f"127.0.0.1:{slapd.tls_port}", input=b"")
    return slapd


@pytest.mark.parametrize("how", ["uri", "ldaps"])
def test_ldap_over_tls_before_1_2_defers(site, old_slapd, how):
    slapd = old_slapd
    site.use(slapd, directory_uri=getattr(slapd, how), directory_starttls="yes", directory_ca_file=slapd.certificate)
    site.defers("TLS")


def test_a_base_that_is_an_alias_is_followed(site, slapd):
    slapd.change(f"dn: ou=old,{slapd.base}\nobjectClass: alias\nobjectClass: extensibleObject\n"
                 f"ou: old\naliasedObjectName: {slapd.base}\n")
    site.use(slapd, directory_base=f"ou=old,{slapd.base}")
    site.deliver()
    assert site.only_stored()


def test_rfc2849_a_value_from_a_file_is_read_whole_or_defers(site):
    def refer_to(url):
        site.ldif.write_text(f"{site.entries['joe'].strip()}\nmailForwardingAddress:< {url}\n")

    target = site.folder / "the address"
    target.write_text("a@example.net\n")
    refer_to(target.as_uri())
    site.defers("cannot read", through=["strace", "-o", "/dev/null", "-P", target, "--inject=read:error=EIO"])
    site.deliver()
    assert site.only_sent().recipients == ["a@example.net"]
    target.write_text("a" * 9000000)
    site.defers("larger than")
    for url, cause in (site.folder.as_uri(), "Is a directory"), ("file:relative", "absolute"), ("data:,a", "file: URI"):
        refer_to(url)
        site.defers(cause)
