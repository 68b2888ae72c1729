"""One message for many members: in one LMTP transaction, and through a whole Postfix."""

import os
import time

from bench.measure import count, scaled, table, take_turns
from bench.peers import NOBODY, maildir
from bench.whole_postfix import BASELINE, Route, ldap_map
from harness.machine import wait_for
from harness.postfix import snippet
from harness.service import Client
from harness.site import SENDER, message

MEMBERS = [f"user{number}" for number in range(200, 250)]


def of_size(size, number):
    return message(Message_ID=f"<group{size}.{number}@example.org>", body=("x" * 76 + "\n") * (size // 77))


def files_of_members(mail):
    return [path for name in MEMBERS for path in (mail / name / "new").glob("*")]


def transaction(socket, size):
    """Milliseconds from connecting to the last reply. As from Postfix, each member's ORCPT is the group."""
    def send(number):
        data = of_size(size, number).replace(b"\n", b"\r\n") + b".\r\n"
        started = time.perf_counter()
        client = Client(socket)
        client.reply()
        client.ask("LHLO bench")
        client.pipeline(*MEMBERS, parameters="ORCPT=rfc822;team@example.com")
        client.socket.sendall(data)
        assert client.replies(len(MEMBERS)) == ["250 2.0.0"] * len(MEMBERS)
        elapsed = time.perf_counter() - started
        client.close()
        return elapsed * 1000
    return send


def megabytes_taken(mail, deliver):
    def taken():
        return sum({path.stat().st_ino: path.stat().st_blocks for path in files_of_members(mail)}.values())

    before = taken()
    deliver(-1)
    return (taken() - before) / 2048


def group(bench):
    rows = []
    for entries, stage in ("cached", bench.cached), ("not cached", bench.uncached):
        for name, size in ("4 KB", 4096), ("1 MB", 1 << 20):
            servers = {"Doorstep": transaction(stage.lmtp, size), "Dovecot": transaction(stage.dovecot_lmtp, size)}
            ms = take_turns(scaled(30), servers)
            space = megabytes_taken(stage.mail, servers["Doorstep"]), megabytes_taken(stage.dovecot_mail,
                                                                                      servers["Dovecot"])
            rows.append((f"{name}, {entries}", f"{ms['Doorstep']:.1f}", f"{ms['Dovecot']:.1f}",
                         f"{ms['Dovecot'] / ms['Doorstep']:.1f}", "{:.2f} and {:.2f}".format(*space)))
    table(["For 50 members", "Doorstep, ms", "Dovecot, ms", "Ratio", "MB on the disk"], rows)


def postfix_group(bench):
    """Postfix expands the group, and hands over 50 members at a time."""
    stage, members = bench.cached, scaled(2000)
    aliases, own = stage.folder / "aliases", maildir(stage.folder / "virtual")
    aliases.write_text("team@example.com " + ", ".join(f"user{number}@example.com" for number in range(members)))
    os.utime(aliases, (1e9, 1e9))
    known = f"{ldap_map(stage)}virtual_alias_maps = texthash:{aliases}\nvirtual_alias_expansion_limit = 5000\n"

    def timer(mail, main):
        route = Route(bench, mail, 1, known + main)

        def send(number):
            before, started = count(mail), time.perf_counter()
            route.postfix.send(SENDER, "team@example.com", of_size(4096, number))
            wait_for(route.is_idle, seconds=300, pause=0.01)
            elapsed = time.perf_counter() - started
            assert count(mail) == before + members, route.postfix.daemon.said()[-2000:]
            return elapsed
        return send

    def lmtp(socket, mail):
        socket.chmod(0o666)
        return timer(mail, snippet("lmtp-main.cf").replace("inet:127.0.0.1:2424", f"unix:{socket}"))

    seconds = take_turns(scaled(5), {
        BASELINE: timer(own, f"virtual_mailbox_base = {own}\nvirtual_uid_maps = static:{NOBODY}\n"
                             f"virtual_gid_maps = static:{NOBODY}\n"),
        "**LMTP to Doorstep**": lmtp(stage.lmtp, stage.mail),
        "LMTP to Dovecot": lmtp(stage.dovecot_lmtp, stage.dovecot_mail)})
    table(["4 KB for a group of 2,000", "Seconds"], [(name, f"{value:.2f}") for name, value in seconds.items()])
