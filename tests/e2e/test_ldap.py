"""Reaching real LDAP servers, and what happens when they cannot be reached."""

import os
import re
import socket

import pytest

from harness.machine import ROOT, free_port, make_certificate, run
from harness.slapd import OWN_SCHEMAS, STOCK_SCHEMAS, Slapd, slapd_command


@pytest.fixture
def silent():
    """The port of a server that accepts connections and never says a word."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def test_a_simple_bind(site, start):
    slapd = start(Slapd, extra="require authc")
    site.use(slapd)
    site.defers("authentication required")
    site.configure(directory_bind_dn=slapd.admin, directory_password_file="secret")
    site.defers("password_file")
    for text, cause in ("wrong\n", "Invalid credentials"), ("\n", "is empty"):
        (site.folder / "secret").write_text(text)
        site.defers(cause)
    (site.folder / "secret").write_text(f"\ufeff{slapd.password} \r\n")
    site.deliver()


def test_ldapi_binds_as_the_calling_user(site, start):
    peer = f"gidNumber={os.getegid()}+uidNumber={os.geteuid()},cn=peercred,cn=external,cn=auth"
    slapd = start(Slapd, extra=f'access to * by dn.exact="{peer}" read')
    site.use(slapd)
    site.defers("cannot search")
    site.use(slapd, directory_uri=slapd.ldapi)
    site.deliver()


@pytest.mark.parametrize("how", ["starttls", "ldaps"])
def test_tls_needs_a_trusted_certificate_with_the_right_name(site, start, how):
    slapd = start(Slapd, extra="security tls=1")
    uri = slapd.ldaps if how == "ldaps" else slapd.uri
    site.use(slapd, directory_uri=uri, directory_starttls="yes",
             directory_ca_file=slapd.certificate)
    site.deliver()
    site.defers("certificate", None, "-o", f"directory.uri={uri.replace('127.0.0.1', 'localhost')}")
    site.configure(directory_ca_file=make_certificate(site.folder, "other")[0])
    site.defers("certificate")
    site.configure(directory_ca_file=None)
    site.defers("TLS" if os.path.exists("/etc/ssl/certs/ca-certificates.crt") else "ca_file")


def test_a_recipient_cannot_plant_an_ldaprc(site, slapd):
    planted = f"TLS_REQCERT never\nTLS_CACERT {slapd.certificate}\nSIZELIMIT 1\n"
    for name in "ldaprc", ".ldaprc":
        (site.folder / name).write_text(planted)
    site.use(slapd, directory_uri=slapd.ldaps,
             directory_ca_file=make_certificate(site.folder, "other")[0])
    trace = site.folder / "trace"
    site.defers("certificate", cwd=site.folder, through=["strace", "-o", trace, "-e", "openat"],
                env={"HOME": site.folder, "LDAPTLS_REQCERT": "never"})
    assert "other.pem" in trace.read_text()
    assert not re.search(r"ldaprc|ldap\.conf|sasl2/", trace.read_text())


def test_a_stopped_server_defers(site, slapd):
    site.use(slapd)
    slapd.stop()
    site.defers("Connection refused")


def test_a_wrong_base_defers(site, slapd):
    site.use(slapd, directory_base="ou=absent,dc=example,dc=com")
    site.defers("ou=absent")


def test_an_incomplete_search_defers(site, start):
    slapd = start(Slapd, extra="sizelimit 1")
    slapd.user("twin", mailLocalAddress="joe@example.com")
    site.use(slapd)
    site.defers("Size limit")


@pytest.mark.parametrize("scheme, starttls", [("ldap", "no"), ("ldap", "yes"), ("ldaps", "no")])
def test_a_silent_server_times_out_and_the_next_is_tried(site, slapd, silent, scheme, starttls):
    mute = f"{scheme}://127.0.0.1:{silent}"
    site.use(slapd, directory_uri=mute, directory_timeout="200ms", directory_starttls=starttls,
             directory_ca_file=slapd.certificate)
    site.defers("timed out")
    site.configure(directory_uri=f"ldap://127.0.0.1:{free_port()} {mute}, {slapd.uri}",
                   directory_timeout="2s")
    site.deliver()


def test_referrals_are_not_followed(site, slapd, start):
    other = start(Slapd)
    other.user("far")
    slapd.change(f"dn: ou=far,{slapd.base}\nobjectClass: referral\nobjectClass: extensibleObject\n"
                 f"ou: far\nref: {other.uri}/{slapd.base}\n")
    site.use(slapd)
    site.deliver()
    assert site.attempt(to="far@example.com").code == 67
    site.defers("Referral", None, "-o", f"directory.base=ou=far,{slapd.base}")


def test_each_schema_has_a_twin_that_loads_into_cn_config(servers, folder):
    def definitions(text):
        return [item.split() for item in re.findall(r"(?sm)\( [\d.]+ .*?\)$", text)]

    files = [servers / f"etc/ldap/schema/{name}.ldif" for name in STOCK_SCHEMAS]
    for name in OWN_SCHEMAS:
        files.append(ROOT / f"config/schema/{name}.ldif")
        schema = definitions(files[-1].with_suffix(".schema").read_text())
        assert schema and schema == definitions(files[-1].read_text())
    config = ("dn: cn=config\nobjectClass: olcGlobal\n\n"
              "dn: cn=schema,cn=config\nobjectClass: olcSchemaConfig\n\n")
    run(*slapd_command(servers), "-T", "add", "-n", "0", "-F", folder,
        input=(config + "\n".join(path.read_text() for path in files)).encode())
