"""Agents and the LMTP service fill one mailbox that Dovecot is reading, while servers are killed."""

import collections
import concurrent.futures
import os
import re
import smtplib
import threading

from harness.dovecot import doveadm, imap
from harness.machine import free_port, require_root, wait_for
from harness.postfix import ACCOUNTS, Postfix, snippet
from harness.service import Service
from harness.site import SENDER, message

AGENTS = 50
VMAIL = ACCOUNTS["vmail"]


def numbered(number):
    return message(Message_ID=f"<{number}@example.org>", body=f"{number}\n" * 500)


def submit(postfix, numbers):
    """Odd numbers go by the pipe transport, and even ones by LMTP."""
    with smtplib.SMTP(postfix.host, postfix.port, local_hostname="client.example.org") as client:
        for number in numbers:
            client.sendmail(SENDER, ["joe@example.com" if number % 2 else "joe@lmtp.example.com"],
                            numbered(number).replace(b"\n", b"\r\n"))


def read_until(done, servers, maildir):
    """Dovecot moves what it finds from new/ to cur/."""
    while not done.is_set():
        imap(servers, maildir, "SELECT INBOX", "FETCH * BODY.PEEK[]", user=VMAIL)


def test_under_load_and_kills_no_message_is_lost_doubled_or_bounced(plain_site, servers, slapd, start, thorough):
    require_root()
    site, total, kills = plain_site, *((10000, 10) if thorough else (400, 2))
    lmtp = f"127.0.0.1:{free_port()}"
    postfix = start(Postfix, site.program, main=snippet("pipe-main.cf") + f"""
virtual_mailbox_domains = example.com, lmtp.example.com
transport_maps = inline:{{example.org=virtual:, lmtp.example.com=lmtp:inet:{lmtp}}}
doorstep_destination_concurrency_limit = {AGENTS}
doorstep_initial_destination_concurrency = {AGENTS}
default_destination_concurrency_failed_cohort_limit = 0
""", master=snippet("pipe-master.cf").replace("doorstep -f", f"doorstep -c {site.config} -f"))
    slapd.user("busy", mailLocalAddress=["joe@lmtp.example.com"], mailQuota="1G", mailMessageStore=site.mailbox())
    slapd.replace("joe", "mailQuota", "1G")
    site.use(slapd, serve_lmtp=lmtp, mailbox_user=f"{VMAIL}:{VMAIL}", outbound_sendmail=postfix.sendmail,
             defaults_copies="once")
    service = start(Service, site)
    site.deliver(numbered(total))

    def sent():
        return postfix.daemon.said().count("status=sent")

    def pushed(count):
        postfix.flush()
        return sent() >= count

    done = threading.Event()
    with concurrent.futures.ThreadPoolExecutor(9) as pool:
        jobs = [pool.submit(submit, postfix, range(first, total, 8)) for first in range(8)]
        jobs.append(pool.submit(read_until, done, servers, site.mailbox()))
        try:
            for kill in range(kills):
                wait_for(lambda: pushed((kill + 1) * total // (kills + 2)), seconds=300, pause=0.3)
                victim = (slapd, service)[kill % 2]
                victim.daemon.stop()
                wait_for(lambda before=len(postfix.daemon.said()): "status=deferred" in postfix.daemon.said()[before:]
                         or pushed(total))
                victim.start()
            wait_for(lambda: pushed(total), seconds=600, pause=0.5)
        finally:
            done.set()
    for job in jobs:
        job.result()

    copies = collections.Counter()
    for path in site.message_files():
        if path.parent.name != "tmp":
            raw = path.read_bytes()
            number = int(re.search(rb"Message-ID: <(\d+)@", raw)[1])
            assert raw.endswith(numbered(number).split(b"\n", 1)[1])
            copies[number] += 1
    log = postfix.daemon.said()
    print(f"{total} messages, {kills} kills, {log.count('status=deferred')} deferrals, "
          f"{copies.total() - len(copies)} duplicates")
    assert sorted(copies) == list(range(total + 1)) and "status=bounced" not in log and "status=deferred" in log
    assert copies.total() == len(copies)
    assert os.listdir(site.mailbox() / "cur")
    assert len(doveadm(servers, site.mailbox(), "search", "all", user=VMAIL)) == copies.total()
    assert site.run("quota", "joe").output == site.run("quota", "joe", "--recount").output
    assert f"messages  {copies.total()} " in site.run("quota", "joe").output
