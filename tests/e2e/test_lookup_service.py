"""The lookup socket: its two protocols, what it shows to whom, and servers that fail behind it."""

import os
import re
import socket
import threading

import pytest

from harness.ldap_proxy import LdapProxy
from harness.machine import wait_for
from harness.service import Service


def netstrings(*words):
    return b"".join(b"%d:%s," % (len(word), word) for word in words)


def test_an_agent_of_the_last_release_is_answered_in_its_own_protocol(site, start):
    site.user("joe", mailForwardingAddress="ann@example.net")
    client = start(Service, site).connect("lookup")
    client.socket.sendall(netstrings(netstrings(b"doorstep-1", b"1", b"address", b"joe@example.com", b"uid")))
    assert re.fullmatch(rb"\d+:5:found,1:0,25:uid=joe,dc=example,dc=com,1:6,.*,15:ann@example.net,,",
                        client.lines.read())


def test_a_service_of_0_3_is_asked_again_in_its_own_protocol(plain_site, start):
    def serve_as_0_3(listener):
        while request := (agent := listener.accept()[0]).recv(4096):
            asked.append(re.search(rb"doorstep-\d", request)[0])
            if asked[-1] == b"doorstep-3":
                agent.sendall(netstrings(netstrings(b"failed", b"4.5.0", b"unknown protocol")))
            else:
                client = service.connect("lookup")
                client.socket.sendall(request)
                agent.sendall(client.lines.read())
            agent.close()

    asked = []
    plain_site.user("joe", mailForwardingAddress=["joe+kept@example.com", "ann@example.net"])
    service = start(Service, plain_site)
    with socket.socket(socket.AF_UNIX) as listener, socket.socket(socket.AF_UNIX) as last:
        listener.bind(str(plain_site.folder / "old"))
        listener.listen()
        threading.Thread(target=serve_as_0_3, args=[listener], daemon=True).start()
        plain_site.configure(directory_service="old", directory_ldif=None)
        plain_site.deliver()
        last.connect(listener.getsockname())
    assert asked == [b"doorstep-2", b"doorstep-3", b"doorstep-2"] and plain_site.only_stored()


def test_the_request_is_short(plain_site):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(plain_site.folder / "lookup"))
        listener.listen()
        plain_site.configure(directory_service="lookup", directory_timeout="200ms", directory_ldif=None)
        plain_site.defers("lookup service")
        with listener.accept()[0] as connection:
            request = connection.recv(4096)
    assert b"joe@example.com" in request and len(request) < 130


def test_an_agent_may_want_less_than_the_service_but_nothing_else(plain_site, start):
    start(Service, plain_site)
    plain_site.deliver(None, "-o", "attributes.quota=")
    plain_site.defers("does not fetch other", None, "-o", "attributes.quota=other")
    plain_site.defers("another directory.query", None, "-o", "directory.query=(uid={local})")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_an_ordinary_user_has_their_references_resolved_but_no_search_made(plain_site, start):
    own = {"uidNumber": 4001, "gidNumber": 4001}
    plain_site.user("ann", mailSieveRuleSource="# secret")
    plain_site.user("joe", mailForwardingAddress=["uid=ann,dc=example,dc=com", "joe+kept@example.com"], **own)
    plain_site.user("domain", mailLocalAddress="@alias.example", mailRoutingAddress="@example.com")
    start(Service, plain_site)
    plain_site.configure(directory_ldif=None)
    plain_site.deliver(to="joe@alias.example", user=4001)
    assert plain_site.only_sent().recipients == ["ann@example.com"] and plain_site.only_stored()
    plain_site.defers("only for their own entry", to="ann@example.com", user=4001)
    plain_site.user("joe", mailForwardingAddress="ldap:///??sub?(mailSieveRuleSource=*secret*)", **own)
    plain_site.defers("URL is not followed", user=4001)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_a_value_that_a_condition_rules_out_makes_an_entry_nobodys_own(plain_site, start):
    plain_site.user("ann", cn="nobody")
    plain_site.configure(attributes_login="uid, cn", mailbox_user=None,
                         **{"conditions_login.cn": "(objectClass=nisMailAlias)"})
    start(Service, plain_site)
    plain_site.configure(directory_ldif=None)
    plain_site.defers("only for their own entry", to="ann@example.com", user=65534)


def serve(site, start, slapd, *proxies):
    """The agent knows the servers but not the password, so it waits half of the time for the service."""
    (site.folder / "secret").write_text(slapd.password)
    site.use(slapd, directory_uri=" ".join(proxy.uri for proxy in proxies), directory_timeout="3s", serve_workers=1,
             serve_connections=1, directory_bind_dn=slapd.admin, directory_password_file="secret")
    start(Service, site)
    site.configure(directory_password_file="absent")


def test_a_connection_that_died_in_silence_is_replaced_in_the_agents_time(plain_site, start, slapd):
    proxy = start(LdapProxy, slapd)
    serve(plain_site, start, slapd, proxy)
    plain_site.deliver()
    proxy.silence(proxy.connections)
    plain_site.deliver()


def test_a_silent_server_is_passed_over_in_the_agents_time(plain_site, start, slapd):
    first, second = start(LdapProxy, slapd), start(LdapProxy, slapd)
    first.silence(1000)
    serve(plain_site, start, slapd, first, second)
    plain_site.deliver()
    assert second.searches > 0


def test_the_service_returns_to_the_first_server(plain_site, start, slapd):
    first, second = start(LdapProxy, slapd), start(LdapProxy, slapd)
    first.refuses = True
    serve(plain_site, start, slapd, first, second)
    plain_site.deliver()
    first.refuses = False
    wait_for(lambda: plain_site.deliver() and first.searches > 0)
    before = second.searches
    plain_site.deliver()
    assert second.searches == before
