"""No recipient and no client holds the service, or the mail of another."""

import os
import pathlib
import re
import select
import signal

import pytest

from harness.cases import cases
from harness.hung_mount import HungMount
from harness.ldap_proxy import LdapProxy
from harness.machine import wait_for
from harness.service import Service, run_through
from harness.site import asking, ldif_entry, message

# What the test's sendmail does to the process that runs it. A stopped process cannot handle a
# signal, just like one that waits for a dead file server.
HANG, FREEZE, CRASH = 'echo $$ >"$outbox/pid"; exec sleep 600', "kill -STOP $PPID; exit", "kill -KILL $PPID; exit"


def with_trouble(site, start, trouble):
    """The recipient "stuck" keeps a copy, and then forwards into trouble."""
    site.configure(site_time_limit="2s", site_log="stderr")
    site.user("stuck", mailForwardingAddress="far@example.net", mailDeliveryOption="mailbox")
    site.user("ann", doorstepMdnPolicy="always")
    site.before_sendmail(f'case "$*" in *far@example.net) {trouble};; esac')
    return start(Service, site)


def has_ended(pid):
    try:
        return not pathlib.Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return True


@cases("trouble, reply", {"hangs": (HANG, "451 4.4.7"), "freezes": (FREEZE, "451 4.4.7"),
                          "crashes": (CRASH, "451 4.3.0")})
def test_one_recipients_trouble_is_theirs_alone(site, start, trouble, reply):
    service = with_trouble(site, start, trouble)
    client = service.lmtp()
    assert client.deliver_to("ann", "stuck", "joe", data=asking()) == ["250 2.0.0", reply, "250 2.0.0"]
    site.before_sendmail("")
    assert client.deliver_to("stuck", data=asking()) == ["250 2.0.0"] and client.ask("QUIT")
    assert [len(site.stored(name)) for name in ("ann", "stuck", "joe")] == [1, 1, 1]
    assert sorted(sent.recipients[0] for sent in site.sent()) == ["far@example.net", "sender@example.org"]
    assert [pairs["status"] for pairs in service.log_of("stuck@example.com")] == [reply[4:], "2.0.0"]


@pytest.mark.parametrize("quota", [None, "1G"], ids=["no quota", "quota"])
@pytest.mark.parametrize("account", [None, "nobody"], ids=["root", "one account"])
def test_others_have_their_mail_while_a_mailbox_hangs(site, start, quota, account):
    names = "ann", "stuck", "joe", "sue"
    for name in names:
        site.user(name, mailQuota=quota)
    site.configure(serve_time_limit="3s", site_log="stderr", mailbox_user=account)
    start(HungMount, site.mailbox("stuck"))
    service = start(Service, site)
    client = service.lmtp()
    assert client.pipeline(*names) == ["250 2.1.5"] * 4
    client.send()
    wait_for(lambda: all(site.files(name) for name in ("ann", "joe", "sue")))
    assert "status=4.4.7" not in service.daemon.said()
    assert client.replies(4) == ["250 2.0.0", "451 4.4.7", "250 2.0.0", "250 2.0.0"]
    assert "serve.time_limit" in service.log_of("stuck@example.com")[-1]["reason"]
    assert client.deliver_to("ann") == ["250 2.0.0"]
    assert [len(site.files(name)) for name in ("ann", "joe", "sue")] == [2, 1, 1]


def test_mail_for_a_hung_mailbox_does_not_use_up_the_service(plain_site, start):
    site = plain_site
    site.user("stuck")
    site.configure(serve_time_limit="20s", serve_connections=12)
    mount = start(HungMount, site.mailbox("stuck"))
    service = start(Service, site)
    clients = [service.lmtp() for _ in range(10)]
    for client in clients:
        client.address("stuck")
    for client in clients:
        client.send()
        assert service.policy("joe@example.com") == "DUNNO"

    def answered():
        return select.select([client.socket for client in clients], [], [], 0)[0]

    wait_for(lambda: len(answered()) >= 5)
    assert "timed out" not in service.daemon.said()
    assert {ready.recv(99)[:9] for ready in answered()} == {b"451 4.4.7"}
    client = service.lmtp()
    assert client.pipeline("stuck", "joe") == ["451 4.4.7", "250 2.1.5"] and client.finish().startswith("250")
    mount.stop()


def test_a_silent_first_server_is_tried_once_for_all_recipients(site, slapd, start):
    silent = start(LdapProxy, slapd)
    silent.silence(99)
    names = [f"user{number}" for number in range(4)]
    for name in names:
        slapd.user(name, mailForwardingAddress="joe+news@example.com", mailDeliveryOption="mailbox")
    site.use(slapd, directory_uri=f"{silent.uri} {slapd.uri}", directory_timeout="2s")
    assert start(Service, site).lmtp().deliver_to(*names) == ["250 2.0.0"] * 4
    assert silent.connections == 1


def test_the_time_limit_holds_for_a_single_recipient_and_ends_its_sendmail(plain_site, start):
    service = with_trouble(plain_site, start, HANG)
    assert service.lmtp().deliver_to("stuck") == ["451 4.4.7"]
    wait_for(lambda: has_ended(int((plain_site.folder / "outbox/pid").read_text())))
    assert service.lmtp().deliver().startswith("250")


def test_a_frozen_delivery_is_killed_and_does_not_hold_sigterm(plain_site, start):
    service = with_trouble(plain_site, start, FREEZE)
    client = service.lmtp()
    client.address("stuck")
    service.daemon.process.terminate()
    assert client.finish().startswith("451 4.4.7") and service.daemon.process.wait(30) == 0


def test_the_time_limit_ends_a_report_without_taking_back_the_250(plain_site, start):
    service = with_trouble(plain_site, start, HANG)
    plain_site.before_sendmail(HANG)
    assert service.lmtp().deliver_to("ann", data=asking()) == ["250 2.0.0"]
    (pairs,) = wait_for(lambda: service.log_of("ann@example.com"))
    assert pairs["status"] == "2.0.0" and "site.time_limit" in pairs["warning"] and plain_site.only_stored("ann")


@pytest.mark.parametrize("nth", [1, 2], ids=["the file's", "the folder's"])
def test_a_sync_that_outlasts_the_time_limit_leaves_no_copy_for_the_retry_to_double(plain_site, start, nth):
    plain_site.deliver()
    plain_site.configure(site_time_limit="500ms")
    run_through(plain_site, "strace", "-D", "-f", "-o", "/dev/null", "-e", "fsync",
                f"--inject=fsync:delay_exit=1500ms:when={nth}")
    assert start(Service, plain_site).lmtp().deliver().startswith("451 4.4.7")
    assert len(plain_site.message_files()) == 1


def test_slow_reports_delay_no_reply_and_are_all_sent(site, start):
    names = [f"user{number}" for number in range(4)]
    for name in names:
        site.user(name, doorstepMdnPolicy="always")
    site.before_sendmail('until [ -e "$outbox/go" ]; do sleep 0.05; done')
    client, data = start(Service, site).lmtp(), asking(body="line\n" * 50000)
    assert client.deliver_to(*names, data=data) == ["250 2.0.0"] * 4
    (site.folder / "outbox/go").touch()
    assert client.ask("QUIT").startswith("221") and len(site.sent()) == 4
    assert all(site.only_stored(name).endswith(data) for name in names)


def test_more_slow_reports_than_couriers_are_all_sent(plain_site, start):
    names = [f"user{number}" for number in range(20)]
    for name in names:
        plain_site.user(name, doorstepMdnPolicy="always")
    plain_site.before_sendmail('until [ -e "$outbox/go" ]; do sleep 0.2; done')
    client = start(Service, plain_site).lmtp()
    client.address(*names)
    replies = [client.finish(asking()), *(client.reply() for _ in range(15))]
    (plain_site.folder / "outbox/go").touch()
    replies += [client.reply() for _ in range(4)]
    assert {reply[:3] for reply in replies} == {"250"} and client.ask("QUIT") and len(plain_site.sent()) == 20


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", pathlib.Path(f"/proc/{pid}/status").read_text())[1]) / 1024


@pytest.mark.parametrize("whose", ["the site's", "each user's"])
def test_memory_follows_the_message_and_not_the_recipients(plain_site, start, whose):
    site = plain_site
    rules = "".join(f'if header :is "List-Id" "list{n}.example.org" {{ stop; }}\n' for n in range(600))
    script = f"{rules}#{'x' * 60000}\ndiscard;\n"
    (site.folder / "before.sieve").write_text(script)
    site.configure(sieve_before="before.sieve" if whose == "the site's" else None)
    site.ldif.write_text(ldif_entry("joe", mailSieveRuleSource=script if whose != "the site's" else None))
    site.ldif.write_text(site.ldif.read_text() + ldif_entry("last", mailForwardingAddress="far@example.net"))
    site.before_sendmail('grep VmHWM /proc/$PPID/status >"$outbox/peak"')
    service = start(Service, site)
    client = service.lmtp()
    assert client.deliver_to(*["joe"] * 499, "last") == ["250 2.0.0"] * 500
    assert int((site.folder / "outbox/peak").read_text().split()[1]) / 1024 < 40
    assert max(map(peak_megabytes, service.workers())) < 40


def test_a_worker_is_replaced_after_a_while_but_never_under_a_client(plain_site, start):
    service = start(Service, plain_site)
    client = service.connect("policy")
    assert {client.policy("joe@example.com") for _ in range(1100)} == {"DUNNO"}
    before = set(service.workers())
    client.close()
    wait_for(lambda: len(before - set(service.workers())) == 1 and len(service.workers()) == 4)
    assert "killed" not in service.daemon.said() and service.lmtp().deliver().startswith("250")


def stop_reading(site, start):
    """A client that reads no reply to its 1,000 recipients. Each reply takes a buffer of the socket."""
    site.user("joe", doorstepMaxMessageSize=1)
    service = start(Service, site)
    client = service.lmtp()
    client.address(*["joe"] * 1000)
    client.socket.sendall(message().replace(b"\n", b"\r\n") + b".\r\n")
    return service


def test_a_client_that_stops_reading_is_given_up_after_one_timeout(plain_site, start):
    plain_site.configure(serve_timeout="2s", site_log="stderr")
    service = stop_reading(plain_site, start)
    wait_for(lambda: service.daemon.said().count("status=") == 1000, pause=0.2)
    assert service.log_of("joe@example.com")[-1]["status"] == "4.4.2"


def test_a_client_that_stops_reading_does_not_hold_sigterm(plain_site, start):
    service = stop_reading(plain_site, start)
    os.kill(service.daemon.process.pid, signal.SIGTERM)
    assert service.daemon.process.wait(30) == 0


def test_every_smtpd_process_of_postfix_can_keep_a_policy_connection(plain_site, start):
    service = start(Service, plain_site)
    clients = [service.connect("policy") for _ in range(250)]
    for _ in range(2):
        assert [client.policy("who@example.com")[:9] for client in clients] == ["550 5.1.1"] * 250
    assert service.lmtp().deliver().startswith("250")


def test_the_policy_socket_sees_the_quota_of_a_mailbox_that_it_can_only_read(plain_site, start):
    site = plain_site
    site.user("joe", doorstepQuotaMessages=1)
    site.deliver()
    (site.mailbox() / "maildirsize").unlink()
    for path in site.mailbox(), *site.mailbox().rglob("*"):
        path.chmod(0o755)
    site.configure(mailbox_user="61001:61001" if os.geteuid() == 0 else None)
    assert start(Service, site).policy("joe@example.com").startswith("552 5.2.2")
    assert not (site.mailbox() / "maildirsize").exists()
