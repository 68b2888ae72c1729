"""The lookup and policy sockets, and all three protocols under real Postfix."""

import pathlib
import re
import smtplib
import socket
import threading

import pytest

from harness.cases import cases
from harness.machine import free_port, require_root, wait_for
from harness.postfix import Postfix, snippet
from harness.service import Service
from harness.site import SENDER, asking, message

SERVICE_ONLY = "-o", "directory.uri=", "-o", "directory.ldif="


def test_an_ordinary_delivery_maps_no_large_library(plain_site, slapd, start):
    plain_site.use(slapd)
    start(Service, plain_site)
    trace = plain_site.folder / "trace"
    plain_site.deliver(through=["strace", "-f", "-y", "-e", "mmap", "-o", trace])
    assert set(re.findall(r"/([^/]+?)\.so", trace.read_text())) - {"libinih"} == {"ld", "libc"}


def test_the_service_gives_the_same_answers(site, slapd, start):
    site.use(slapd)
    start(Service, site)
    site.deliver(None, *SERVICE_ONLY, to="support+x@example.com")
    site.deliver(None, *SERVICE_ONLY, to="joe")
    assert len(site.stored()) == 2
    assert site.attempt(None, *SERVICE_ONLY, to="*@example.com").code == 67
    assert site.attempt(None, "-e", *SERVICE_ONLY, to="former@example.com").status == "5.2.1"
    site.defers("does not fetch userPassword", None, "-o", "attributes.reply_text=userPassword")


def test_it_reconnects_and_fails_over(site, slapd, start):
    spare = start(type(slapd))
    site.use(slapd, directory_uri=f"{slapd.uri} {spare.uri}", serve_workers=1)
    start(Service, site)
    site.deliver(None, *SERVICE_ONLY)
    slapd.stop()
    site.deliver(None, *SERVICE_ONLY)
    spare.stop()
    site.defers("Connection refused", None, *SERVICE_ONLY)
    slapd.start()
    site.deliver(None, *SERVICE_ONLY)


def test_without_the_service_the_agent_asks_ldap_or_defers(site, slapd):
    site.use(slapd, directory_service="socket", directory_timeout="1s")
    assert "lookup service" in site.deliver()
    site.defers("lookup service", None, *SERVICE_ONLY)
    with socket.create_server(str(site.folder / "socket"), family=socket.AF_UNIX):
        assert "timed out" in site.deliver()


@pytest.mark.parametrize("answer", [b"", b"99:5:found,1:0,", b"0:,", b"9:5:found,x,", b"hello",
                                    b"21:6:failed,5:5.1.1,1:x,,", b"20:5:found,1:0,1:a,1:9,,"])
def test_a_broken_answer_never_means_unknown_user(site, answer):
    def serve():
        with listener.accept()[0] as client:
            client.recv(9999)
            client.sendall(answer)

    site.configure(directory_service="socket")
    with socket.create_server(str(site.folder / "socket"), family=socket.AF_UNIX) as listener:
        threading.Thread(target=serve, daemon=True).start()
        site.defers("lookup service", None, *SERVICE_ONLY)


def test_a_broken_request_harms_nobody(site, start):
    service = start(Service, site)
    for request in b"x", b"99999999:", b"3:abc,", b"32:10:doorstep-1,1:1,5:quota,1:a,,":
        client = service.connect("lookup")
        client.socket.sendall(request)
        client.socket.shutdown(1)
        assert b"found" not in client.lines.read()
    site.deliver(None, *SERVICE_ONLY)


@pytest.mark.parametrize("cache, after", [("0s", "550"), ("1h", "250"), ("1ms", "550")])
def test_entries_are_cached_only_as_long_as_the_site_says(site, start, cache, after):
    site.configure(serve_cache=cache)
    client = start(Service, site).lmtp()
    client.ask("MAIL FROM:<>")
    assert [client.ask(f"RCPT TO:<{name}@example.com>")[:3] for name in ("joe", "ann")] == ["250", "550"]
    site.user("ann")
    site.user("joe", doorstepStatus="disabled")
    wait_for(lambda: client.ask("RCPT TO:<joe@example.com>")[:3] == after)
    assert client.ask("RCPT TO:<ann@example.com>")[:3] == "250"


def test_users_get_only_their_own_entry_and_never_the_password(site, slapd, start):
    require_root()
    (site.folder / "secret").write_text(slapd.password)
    (site.folder / "secret").chmod(0o600)
    slapd.user("ann", objectClass=["account", "extensibleObject", "inetLocalMailRecipient"], uidNumber=61010)
    slapd.user("nobody")
    site.use(slapd, directory_bind_dn=slapd.admin, directory_password_file="secret",
             serve_trusted_users="61011:61011")
    start(Service, site)
    site.deliver(to="ann@example.com", user=61010)
    assert site.files("ann")[0].stat().st_uid == 61010
    site.deliver(to="nobody@example.com", user=65534)
    for uid, name in (61010, "joe"), (65534, "ann"), (61012, "nobody"):
        site.defers("only for their own entry", to=f"{name}@example.com", user=uid)
    site.deliver(user=61011)


def test_started_as_root_it_becomes_the_mail_account(site, start):
    require_root()
    site.user("joe", uidNumber=61010, gidNumber=61010)
    site.configure(mailbox_user="nobody")
    service = start(Service, site)
    service.lmtp().deliver()
    assert site.files()[0].stat().st_uid == 65534
    for pid in service.daemon.process.pid, *service.workers():
        assert "Uid:\t65534\t65534\t65534" in pathlib.Path(f"/proc/{pid}/status").read_text()


def test_it_takes_over_a_dead_socket_but_not_a_live_one(site, start):
    assert "nothing to serve" in site.run("serve").output
    service = start(Service, site)
    assert "already in use" in site.run("serve").output
    assert service.policy("joe@example.com") == "DUNNO"
    service.daemon.stop()
    wait_for(lambda: "refused" in site.attempt(None, *SERVICE_ONLY).output)
    assert start(Service, site).policy("joe@example.com") == "DUNNO"


def test_policy_answers(site, start):
    site.configure(site_domains="example.com")
    site.user("joe", mailQuota="2K", mailLocalAddress=["joe@example.com", "alias@example.com"])
    site.user("off", doorstepStatus="disabled")
    site.user("held", doorstepStatus="hold")
    site.user("hop", mailForwardingAddress="alias@example.com")
    site.user("out", mailForwardingAddress="postmaster@example.com")
    site.deliver()
    service = start(Service, site)
    for recipient, size, expected in [
            ("alias+x@example.com", 100, "DUNNO"), ("a@example.net", 0, "DUNNO"), ("", 0, "DUNNO"),
            ("out@example.com", 0, "DUNNO"), ("who@example.com", 0, "550 5.1.1"),
            ("off@example.com", 0, "550 5.2.1"), ("held@example.com", 0, "DEFER_IF_PERMIT 4.2.1"),
            ("alias@example.com", 5000, "552 5.2.2"), ("hop@example.com", 5000, "552 5.2.2")]:
        assert service.policy(recipient, size).startswith(expected), recipient
    site.ldif.unlink()
    assert service.policy("joe@example.com") == "DEFER_IF_PERMIT 4.3.0 the recipient cannot be checked just now"


@cases("domain", {
    "an alias domain": "old.test", "a chained one": "older.test", "one in Unicode": "bücher.test",
    "its A-label": "xn--bcher-kva.test", "an entry's": "entry.test", "an entry's for an alias domain": "second.test"})
def test_policy_rcpt_and_delivery_agree_in_an_alias_domain(site, start, domain):
    site.configure(site_domains="example.com second.test",
                   site_alias_domains="old.test=example.com older.test=old.test bücher.test=example.com")
    site.user("off", doorstepStatus="disabled")
    site.user("entry", mailLocalAddress="@entry.test", mailRoutingAddress="@example.com")
    site.user("second", mailLocalAddress="@second.test", mailRoutingAddress="@old.test")
    service = start(Service, site)
    client = service.lmtp()
    client.ask("MAIL FROM:<> SMTPUTF8")
    for name, status in ("nobody", "5.1.1"), ("off", "5.2.1"):
        assert site.attempt(None, "-e", to=f"{name}@{domain}").status == status
        assert client.ask(f"RCPT TO:<{name}@{domain}>").startswith(f"550 {status}")
        assert service.policy(f"{name}@{domain}").startswith(f"550 {status}")
    assert service.policy(f"joe@{domain}") == service.policy("nobody@example.net") == "DUNNO"


def test_policy_follows_a_long_chain_of_aliases_to_its_end(plain_site, start):
    plain_site.user("link0", doorstepStatus="disabled")
    for number in range(12):
        plain_site.user(f"link{number + 1}", mailForwardingAddress=f"link{number}@example.com")
    assert start(Service, plain_site).policy("link12@example.com").startswith("550 5.2.1")


def test_policy_rcpt_and_check_know_that_a_live_entry_wins_over_a_disabled_one(plain_site, start):
    plain_site.user("former", mailLocalAddress="joe@example.com", doorstepStatus="disabled")
    service = start(Service, plain_site)
    assert service.policy("joe@example.com") == "DUNNO"
    assert service.lmtp().deliver().startswith("250 ") and plain_site.only_stored()
    assert "duplicate" not in [fault["check"] for fault in plain_site.json("check", "--entries")[1]["faults"]]


def test_policy_does_not_follow_a_forward_that_a_site_script_may_change(plain_site, start):
    plain_site.user("off", doorstepStatus="disabled")
    plain_site.user("hop", mailForwardingAddress="off@example.com")
    (plain_site.folder / "before.sieve").write_text('redirect "archive@example.net";')
    plain_site.configure(sieve_before="before.sieve")
    service = start(Service, plain_site)
    assert service.policy("hop@example.com").startswith("550 5.2.1")
    plain_site.configure(sieve_before_forwarding="yes")
    service.reload()
    wait_for(lambda: service.policy("hop@example.com") == "DUNNO")


def test_postfix_with_lmtp_and_policy(site, slapd, start):
    require_root()
    lmtp, policy = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    postfix = start(Postfix, site.program, main=(snippet("lmtp-main.cf") + snippet("policy-main.cf"))
                    .replace("127.0.0.1:2424", lmtp).replace("127.0.0.1:2425", policy))
    site.use(slapd, serve_lmtp=lmtp, serve_policy=policy, site_domains="example.com",
             mailbox_user="61001:61001", outbound_sendmail=postfix.sendmail)
    start(Service, site)
    postfix.send(SENDER, "joe@example.com", asking(), mail_options=["ENVID=e1"],
                 rcpt_options=["NOTIFY=SUCCESS", "ORCPT=rfc822;First+2Bx@elsewhere.example"])
    assert b"\nOriginal-Recipient: rfc822;First+x@elsewhere.example\n" in postfix.await_mail(site.mailbox())[0]
    postfix.await_returned(2)
    wait_for(lambda: postfix.daemon.said().count(": removed") >= 3)
    assert sorted(b"Action: delivered" in raw for raw in postfix.await_returned()) == [False, True]
    assert "delivery status notification" not in postfix.daemon.said()

    slapd.replace("joe", "doorstepQuotaMessages", 1)
    for name, status in ("who", "5.1.1"), ("former", "5.2.1"), ("support", "5.2.2"):
        with pytest.raises(smtplib.SMTPRecipientsRefused, match=status):
            postfix.send(SENDER, f"{name}@example.com", message())


def test_postfix_with_mailbox_command_and_the_lookup_socket(plain_site, slapd, start):
    require_root()
    site = plain_site
    postfix = start(Postfix, site.program, main="mydestination = example.com\n" + snippet("mailbox-command.cf").replace(
        "/doorstep", f"/doorstep -c {site.config} -o directory.uri="))
    slapd.user("o'brien", objectClass=["account", "extensibleObject", "inetLocalMailRecipient"], uidNumber=61003)
    site.use(slapd, mailbox_path=postfix.home("{uid}/Maildir"))
    start(Service, site, user=61001)
    postfix.send(SENDER, "o'brien@example.com", message())
    assert len(postfix.await_mail(postfix.home("o'brien") / "Maildir")) == 1
