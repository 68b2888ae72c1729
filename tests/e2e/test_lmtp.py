"""The LMTP server."""

import os
import signal

import pytest

from harness.machine import is_listening, wait_for
from harness.reports import fields
from harness.service import Service, run_through, without_received
from harness.site import SENDER, asking, message


@pytest.fixture
def service(site, start):
    return start(Service, site)


def test_rfc2033_4_1_it_greets_with_its_extensions_and_is_not_smtp(service):
    client = service.connect("lmtp")
    client.reply()
    assert [client.ask(line)[:3] for line in ("EHLO x", "HELO x", "MAIL FROM:<>")] == ["500", "500", "503"]
    offered = {line[4:].split()[0] for line in client.ask("lhlo x").splitlines()[1:]}
    assert offered == {"PIPELINING", "ENHANCEDSTATUSCODES", "8BITMIME", "SMTPUTF8", "SIZE", "DSN"}


@pytest.mark.parametrize("body", ["x\n", "line\n" * 50000], ids=["small", "spooled"])
def test_it_stores_what_the_command_line_stores(site, service, body):
    site.deliver(message(body=body))
    assert service.lmtp().deliver(message(body=body)).startswith("250 2.0.0")
    by_command, by_lmtp = sorted(site.stored(), key=len)
    assert without_received(by_lmtp) == by_command


def test_rfc2033_4_2_one_reply_for_each_accepted_recipient_in_order(site, service):
    site.user("small", doorstepMaxMessageSize=10)
    site.user("off", doorstepStatus="disabled")
    site.user("held", doorstepStatus="hold")
    site.user("full", doorstepQuotaMessages=1)
    site.deliver(to="full@example.com")
    client = service.lmtp()
    names = "joe", "nobody", "off", "held", "full", "small", "joe"
    client.socket.sendall(f"MAIL FROM:<{SENDER}> BODY=8BITMIME\r\n".encode() + "".join(
        f"RCPT TO:<{name}@example.com>\r\n" for name in names).encode() + b"DATA\r\n")
    assert [client.reply()[:9] for _ in range(9)] == [
        "250 2.1.0", "250 2.1.5", "550 5.1.1", "550 5.2.1", "450 4.2.1", "552 5.2.2", "250 2.1.5",
        "250 2.1.5", "354 go ah"]
    assert [client.finish()[:9], client.reply()[:9], client.reply()[:9], client.ask("QUIT")[:3]] == [
        "250 2.0.0", "552 5.2.3", "250 2.0.0", "221"]
    assert site.only_stored() and not site.sent()


@pytest.mark.parametrize("step", [1, 1000])
def test_only_crlf_dot_crlf_ends_the_data(site, service, step):
    client = service.lmtp()
    client.begin()
    data = b"A: b\r\n\r\n..\r\n1\n.\n2\n.\r\n3\r.\r\n.\nQUIT\r\n.\r\n"
    for offset in range(0, len(data), step):
        client.socket.sendall(data[offset:offset + step])
    assert client.reply().startswith("250") and client.ask("NOOP").startswith("250")
    assert site.only_stored().endswith(b"A: b\n\n.\n1\n.\n2\n.\n3\r.\n\nQUIT\n")


def test_a_message_that_is_cut_off_is_not_stored(site, service):
    client = service.lmtp()
    client.begin()
    client.socket.sendall(message().replace(b"\n", b"\r\n") * 2000)
    client.socket.shutdown(1)
    assert client.reply().startswith("421") and not site.message_files()


def test_250_comes_only_after_the_sync(plain_site, start):
    trace = plain_site.folder / "trace"
    run_through(plain_site, "strace", "-D", "-f", "-y", "-e", "fsync,sendto", "-o", trace)
    start(Service, plain_site).lmtp().deliver()
    calls = wait_for(lambda: "250 2.0.0" in trace.read_text() and trace.read_text())
    assert calls.index("joe/tmp/") < calls.index("joe/new>") < calls.index("250 2.0.0")


def test_dsn_parameters_reach_the_message_and_the_success_dsn(site, service):
    client = service.lmtp()
    client.deliver(sender='<"a>b"@example.org> RET=HDRS ENVID=e+41 SMTPUTF8',
                   recipient=r"<joe@example.com> NOTIFY=SUCCESS ORCPT=utf-8;j\x{F6}e@example.com")
    client.deliver()
    client.ask("QUIT")
    assert "Original-Recipient: utf-8;jöe@example.com\n".encode() in site.stored()[0]
    assert site.only_sent().recipients == ['"a>b"@example.org']
    assert [fields(site.only_sent())[name] for name in ("Action", "Original-Envelope-Id")] == ["delivered", "eA"]


def test_mistakes_are_refused_and_the_session_goes_on(site, service):
    client = service.lmtp()
    for command, code in [
            ("RCPT TO:<joe@example.com>", "503"), ("DATA", "503"), ("MAIL FROM:a@b", "501"),
            ("MAIL FROM:<a@b", "501"), ("MAIL FROM:<> X=1", "501"), ("MAIL FROM:<> SIZE=x", "501"),
            ("MAIL FROM:<> SIZE=9999999999", "552"), ("MAIL FROM:<a\0b>", "501"), ("", "500"),
            ("MAIL FROM:<>", "250"), ("MAIL FROM:<>", "503"), ("RCPT TO:<>", "553"),
            ("RCPT TO:<joe> NOTIFY=NEVER NOTIFY=NEVER", "501"), ("RCPT TO:<joe> RET=FULL", "501"),
            ("RCPT TO:<ö\r@x>", "550"), ("DATA", "503"), ("RSET", "250")]:
        reply = client.ask(command)
        assert reply[:3] == code and reply.isascii() and reply.isprintable(), command
    assert client.deliver().startswith("250")


def test_lines_recipients_size_connections_and_idle_time_are_limited(site, start):
    site.configure(serve_max_size="1K", serve_connections=2)
    service = start(Service, site)
    client, second = service.lmtp(), service.lmtp()
    assert service.connect("lmtp").reply().startswith("421") and service.policy("joe@example.com") == "DUNNO"
    assert second.ask("NOOP " + "x" * 5000).startswith("500")
    assert client.deliver(message(body="QUIT\n" * 50000)).startswith("552 5.3.4")
    client.ask("MAIL FROM:<>")
    assert [client.ask("RCPT TO:<joe@example.com>")[:3] for _ in range(1001)] == ["250"] * 1000 + ["452"]
    assert [client.ask("WHAT")[:3] for _ in range(20)] + [client.reply()[:3]] == ["500"] * 20 + ["421"]
    site.configure(serve_timeout="200ms", serve_connections=None)
    service.reload()
    idle = service.connect("lmtp")
    assert [idle.reply()[:3], idle.reply()[:3]] == ["220", "421"]


def test_slow_clients_and_a_slow_sendmail_hold_up_nobody_else(site, start):
    site.configure(serve_workers=1)
    site.user("joe", doorstepMdnPolicy="always")
    site.before_sendmail('until [ -e "$outbox/go" ]; do sleep 0.05; done')
    service = start(Service, site)
    for _ in range(5):
        service.lmtp().begin()
        service.connect("lookup")
    assert service.lmtp().deliver(asking()).startswith("250")
    assert service.lmtp().deliver().startswith("250")
    assert "warning" not in site.deliver() and not site.sent()
    (site.folder / "outbox/go").touch()
    wait_for(site.sent)


def test_crashed_workers_are_replaced(site, service):
    service.lmtp().begin()
    for worker in service.workers():
        os.kill(worker, signal.SIGKILL)
    assert service.lmtp().deliver().startswith("250") and site.only_stored()


def test_sigterm_finishes_what_was_accepted(site, service):
    busy, idle = service.lmtp(), service.lmtp()
    busy.begin()
    os.killpg(service.daemon.process.pid, signal.SIGTERM)
    assert idle.reply().startswith("421") and not is_listening(site.settings["serve_lmtp"])
    assert busy.finish().startswith("250") and site.only_stored()
    assert service.daemon.process.wait(30) == 0 and not site.settings["serve_lmtp"].exists()


def test_sighup_reloads_a_good_configuration_only(site, service):
    busy = service.lmtp()
    busy.begin()
    site.configure(mailbox_path="mail/new-{uid}")
    service.reload()
    assert busy.finish().startswith("250") and site.only_stored()
    site.configure(mailbox_oops="x")
    service.reload()
    assert "not reloaded" in service.daemon.said() and "mailbox.oops" in service.daemon.said()
    assert service.lmtp().deliver().startswith("250") and site.only_stored("new-joe")


def test_a_retry_is_not_refused_at_rcpt_for_the_room_that_it_took_itself(site, service):
    site.user("joe", mailForwardingAddress="a@example.net", mailDeliveryOption="mailbox", doorstepQuotaMessages=1)
    site.before_sendmail("exit 75")
    assert service.lmtp().deliver().startswith("451")
    site.before_sendmail("")
    assert service.lmtp().deliver().startswith("250") and site.only_sent()


def test_a_full_mailbox_is_not_refused_at_rcpt_if_a_site_script_could_change_that(site, start):
    site.user("joe", doorstepQuotaMessages=1)
    site.deliver()
    (site.folder / "before.sieve").write_text('redirect "archive@example.net";')
    site.configure(sieve_before="before.sieve")
    service = start(Service, site)
    assert service.policy("joe@example.com") == "DUNNO"
    assert service.lmtp().deliver().startswith("250") and site.only_sent().recipients == ["archive@example.net"]


@pytest.mark.parametrize("script_stays", [True, False], ids=["script stays", "script is removed"])
def test_a_retry_is_not_refused_for_the_copy_that_a_site_script_stored(site, start, script_stays):
    site.user("joe", doorstepQuotaMessages=1)
    (site.folder / "before.sieve").write_text('require "copy"; redirect :copy "archive@example.net";')
    site.configure(sieve_before="before.sieve")
    service = start(Service, site)
    site.before_sendmail("exit 75")
    assert service.lmtp().deliver().startswith("451")
    site.before_sendmail("")
    if not script_stays:
        site.configure(sieve_before=None)
        service.reload()
    assert service.lmtp().deliver().startswith("250")
    assert sum(b"Subject: Lunch" in raw for raw in site.stored()) == 1 and len(site.sent()) == script_stays
