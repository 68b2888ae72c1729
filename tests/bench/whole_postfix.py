"""From SMTP to the Maildir through a whole Postfix: one private Postfix for each way to deliver."""

import os

from bench.measure import CONNECTIONS, count, load, scaled, table, take_turns
from bench.peers import NOBODY, SERVERS, maildir
from harness.machine import wait_for
from harness.postfix import Postfix, snippet

BASELINE = "Postfix's `virtual`, with an LDAP map"


class Route:
    """A Postfix, and the folder in which its mail has to end up."""

    def __init__(self, bench, mail, messages, main, master=""):
        self.mail, self.messages = mail, scaled(messages, CONNECTIONS)
        folder = bench.folder / f"postfix{len(list(bench.folder.glob('postfix*')))}"
        self.postfix = Postfix(SERVERS, folder, bench.program, main=main, master=master)
        bench.stack.callback(self.postfix.stop)
        with (folder / "passwd").open("a") as passwd:
            passwd.writelines(f"user{number}:x:{NOBODY}:{NOBODY}::/:/bin/sh\n" for number in range(100))

    def is_idle(self):
        return not any(os.listdir(self.postfix.folder / "queue" / name) for name in ("incoming", "active", "incoming"))

    def rate(self, number):
        before = count(self.mail)
        rate = load("smtp", self.postfix.port, number * self.messages, self.messages,
                    lambda: wait_for(self.is_idle, seconds=300, pause=0.01))
        assert count(self.mail) == before + self.messages, self.postfix.daemon.said()[-2000:]
        return rate


def ldap_map(stage):
    """The shipped table of recipients. Its result is also the mailbox that "virtual" writes to."""
    path = stage.folder / "recipients.cf"
    shipped = snippet("ldap-recipients.cf").replace("ldap://localhost", stage.slapd.uri)
    path.write_text(shipped + "result_format = %u/\n")
    os.utime(path, (1e9, 1e9))
    return f"virtual_mailbox_domains = example.com\nvirtual_mailbox_maps = ldap:{path}\n"


def routes(bench):
    """Every route to a virtual domain checks its recipients in LDAP, and all use the shipped lines."""
    stage, known = bench.cached, ldap_map(bench.cached)
    own, lda = stage.folder / "virtual", " ".join(map(str, stage.dovecot_lda_program))
    maildir(own)

    def lmtp(socket, mail):
        socket.chmod(0o666)
        return Route(bench, mail, 800, known + snippet("lmtp-main.cf").replace("inet:127.0.0.1:2424", f"unix:{socket}"))

    def pipe(program, mail, messages):
        master = snippet("pipe-master.cf").replace("vmail", "nobody").replace("/usr/bin/doorstep", program)
        if program == lda:
            master = master.replace("--sasl-username=${sasl_username}", "")
        return Route(bench, mail, messages, known + snippet("pipe-main.cf"), master)

    def command(line, mail, messages):
        return Route(bench, mail, messages, f"mydestination = example.com\nmailbox_command = {line}\n")

    doorstep = f"/usr/bin/doorstep -c {stage.site.config}"
    return {
        BASELINE: Route(bench, own, 800, f"{known}virtual_mailbox_base = {own}\n"
                                         f"virtual_uid_maps = static:{NOBODY}\nvirtual_gid_maps = static:{NOBODY}\n"),
        "**LMTP to Doorstep**": lmtp(stage.lmtp, stage.mail),
        "LMTP to Doorstep, not cached": lmtp(bench.uncached.lmtp, bench.uncached.mail),
        "LMTP to Dovecot": lmtp(stage.dovecot_lmtp, stage.dovecot_mail),
        "`pipe` to Doorstep": pipe(doorstep, stage.mail, 400),
        "`pipe` to dovecot-lda": pipe(lda, stage.dovecot_mail, 100),
        "`mailbox_command` to Doorstep": command(doorstep, stage.mail, 400),
        "`mailbox_command` to dovecot-lda": command(f'{lda} -f "$SENDER" -d "$RECIPIENT"', stage.dovecot_mail, 100)}


def postfix(bench):
    rates = take_turns(scaled(5), {name: route.rate for name, route in routes(bench).items()})
    table(["Delivery", "Messages a second", "Against `virtual`"],
          [(name, f"{rate:,.0f}", f"{rate / rates[BASELINE]:.2f}") for name, rate in rates.items()])
