"""doorstep check reads the settings of real MTAs."""

import re

import pytest

from harness import exim
from harness.cases import cases
from harness.machine import free_port, require_root, run
from harness.opensmtpd import SNIPPET, OpenSmtpd
from harness.postfix import Postfix, listener, snippet
from harness.scripted import SmtpServer

CONTRADICTION = 'both "failed" and "delivered"'
COMMAND, PIPE_MAIN, PIPE, LMTP, POLICY, LISTENER = map(snippet, (
    "mailbox-command.cf", "pipe-main.cf", "pipe-master.cf", "lmtp-main.cf", "policy-main.cf", "listener-master.cf"))
NO_LINE = "leads to Doorstep"
BY_SOCKET = "queue_directory = /none/queue\nvirtual_transport = lmtp:unix:"
BARE = "mailbox_command = /usr/bin/doorstep"


def findings(site, *arguments):
    """The faults and the warnings about the MTA, each list as one text."""
    _, found = site.json("check", *arguments)
    faults, warnings, passed = ([str(one) for one in found[kind] if "mta" in one.values()]
                                for kind in ("faults", "warnings", "passed"))
    assert faults or warnings or passed, found
    return "\n".join(faults), "\n".join(warnings)


def shows(text, expected):
    return expected in text if expected else not text


@cases("main, master, options, fault, warning", {
    "shipped command": (COMMAND, LISTENER, [], "", ""),
    "command beside DSN": (BARE, "", [], CONTRADICTION, ""),
    "command without a path": ("mailbox_command = doorstep", "", [], CONTRADICTION, ""),
    "another command": (PIPE_MAIN + "mailbox_command = procmail -m /etc/doorstep/rc", PIPE, [], "", ""),
    "DSN by client": (BARE + "\nsmtpd_discard_ehlo_keyword_address_maps = static:dsn", "", [], "", "address_maps"),
    "command with -e": (BARE + ' -f "$SENDER" -e', "", [], "", ""),
    "command with a key": (BARE + " -o report.failures=exit", "", [], "", ""),
    "configured to exit": (BARE, "", ["report.failures=exit"], "", ""),
    "one port offers DSN": (COMMAND, "587 inet n - n - - smtpd -o { smtpd_discard_ehlo_keywords = size, etrn }\n", [],
                            CONTRADICTION, ""),
    "shipped pipe": (PIPE_MAIN, PIPE, [], "", ""),
    "pipe without -e": (PIPE_MAIN, PIPE.replace("} -e", "}"), [], CONTRADICTION, ""),
    "pipe without its limit": ("virtual_transport = doorstep", PIPE, [], "recipient_limit = 1", ""),
    "pipe without null_sender": (PIPE_MAIN, PIPE.replace("null_sender=", ""), [], "", "null_sender="),
    "pipe that is left over": (COMMAND, PIPE.replace("} -e", "}"), [], "", ""),
    "lmtp with long lines broken": (LMTP.replace("= 0", "= 990"), "", ["serve.lmtp=127.0.0.1:2424"], "",
                                    "lmtp_line_length_limit"),
    "lmtp with sendmail": (LMTP, "", ["serve.lmtp=127.0.0.1:2424"], "", "set outbound.smtp"),
    "procmail's flags": (BARE + " -o -a $DOMAIN -d $LOGNAME", "", [], "would defer all mail", ""),
    "procmail's variable": (BARE + " -e DEFAULT=$HOME/Maildir/", "", [], 'unexpected argument "DEFAULT=', ""),
    "procmail's file": (BARE + " -e -p -m /etc/procmailrc", "", [], "unexpected argument", ""),
    "another program's file": (BARE + " -e -c /etc/passwd", "", [], "defer all mail: /etc/passwd", ""),
    "unknown flag in a pipe": (PIPE_MAIN, PIPE.replace("} -e", "} -e -Y"), [], "unknown option -Y", ""),
    "braces in a pipe": (PIPE_MAIN, PIPE.replace("} -e", "} -m { Junk Mail } -e"), [], "", ""),
    "a shell's syntax": (BARE + """ -f '' -m "Junk; Mail" -a a\\ b -e 2>&1 || exit 75""", "", [], "", ""),
    "no line": ("mailbox_command = procmail", "", [], "", NO_LINE),
    "another's socket": (BY_SOCKET + "private/lmtp", "", ["serve.lmtp=/none/lmtp"], "", NO_LINE),
    "socket in the queue": (BY_SOCKET + "private/lmtp", "", ["serve.lmtp=/none/queue/private/lmtp"], "", "long lines"),
    "socket outside the chroot": (BY_SOCKET + "/none/lmtp", "", ["serve.lmtp=/none/lmtp"], "", NO_LINE),
    "another host's port": (LMTP.replace("inet:127.0.0.1", "inet:192.0.2.1"), "", ["serve.lmtp=127.0.0.1:2424"], "",
                            NO_LINE),
    "another's policy": (COMMAND + "smtpd_recipient_restrictions = check_policy_service unix:private/policy", "",
                         ["serve.policy=/none/policy"], "", "check_policy_service"),
    "shipped policy": (COMMAND + POLICY, "", ["serve.policy=127.0.0.1:2425"], "", ""),
    "policy not asked": (COMMAND, "", ["serve.policy=127.0.0.1:2425"], "", "check_policy_service"),
})
def test_postfix_lines_are_compared_with_the_shipped_ones(plain_site, servers, main, master, options, fault, warning):
    folder = plain_site.folder
    # The check connects to the service's port, so that has to be one that nobody else uses.
    port = str(free_port())
    main, *options = (re.sub("242[45]", port, text) for text in (main, *options))
    (folder / "main.cf").write_text(f"compatibility_level = 3.6\nmyhostname = mail.example.com\n{main}\n")
    (folder / "master.cf").write_text(f"smtp inet n - n - - smtpd\nlmtp unix - - y - - lmtp\n{master}")
    (folder / "postconf").write_text(
        f'#!/bin/sh\nLD_LIBRARY_PATH={servers}/usr/lib/postfix MAIL_CONFIG={folder} {servers}/usr/sbin/postconf "$@"\n')
    (folder / "postconf").chmod(0o755)
    run("touch", "-d", "yesterday", folder / "main.cf", folder / "master.cf")
    faults, warnings = findings(plain_site, *(word for option in options for word in ("-o", option)))
    assert shows(faults, fault) and shows(warnings, warning), (faults, warnings)


def test_the_shipped_listener_passes_and_the_public_port_does_not(plain_site, start):
    require_root()
    mta = start(Postfix, plain_site.program, main=COMMAND, master=listener(plain_site))
    plain_site.configure(outbound_sendmail=mta.sendmail)
    assert findings(plain_site) == ("", "")
    _, warnings = findings(plain_site, "-o", f"outbound.smtp=127.0.0.1:{mta.port}")
    assert "does not offer DSN" in warnings and "local_header_rewrite_clients" in warnings


def test_a_listener_that_is_down_is_a_fault(plain_site, start):
    server = start(SmtpServer)
    plain_site.configure(outbound_smtp=f"127.0.0.1:{server.port}")
    assert findings(plain_site) == ("", "") and [line[:4] for line in server.commands] == ["EHLO", "QUIT"]
    server.stop()
    assert "outbound.smtp" in findings(plain_site)[0]


def test_a_postconf_that_fails_is_a_warning(plain_site):
    (plain_site.folder / "postconf").symlink_to("/bin/false")
    assert "were not checked" in findings(plain_site)[1]


@pytest.mark.parametrize("flag, fault", [("-e", ""), ("", CONTRADICTION)], ids=["shipped", "without -e"])
@pytest.mark.parametrize("kind", ["exim", "opensmtpd"])
def test_the_commands_of_other_mtas_are_judged_alike(plain_site, start, kind, flag, fault):
    require_root()
    plain_site.configure(outbound_sendmail=None)
    lines = exim.snippet("pipe-transport.conf") if kind == "exim" else SNIPPET.read_text()
    lines = lines.replace("doorstep -e", f"doorstep {flag}")
    mta = start(exim.Exim if kind == "exim" else OpenSmtpd, plain_site, lines)
    faults, warnings = findings(mta.as_vmail(plain_site))
    assert shows(faults, fault) and not warnings, (faults, warnings)


@cases("hosts, fault", {
    "loopback": ("127.0.0.1", ""),
    "both loopbacks": ("<; 127.0.0.1 ; ::1", ""),
    "doubled colons": ("127.0.0.1 : ::::1 : localhost", ""),
    "a network too": ("127.0.0.1 : 192.0.2.0/24", CONTRADICTION),
})
def test_exim_may_offer_dsn_to_its_own_host(plain_site, hosts, fault):
    exim4 = plain_site.folder / "exim4"
    exim4.write_text(f"#!/bin/sh\necho 'dsn_advertise_hosts = {hosts}'\necho 'command = /usr/bin/doorstep'\n")
    exim4.chmod(0o755)
    assert shows(findings(plain_site, "-o", f"outbound.sendmail={exim4}")[0], fault)
