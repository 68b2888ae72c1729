"""
What a sender gets back through real MTAs with the shipped lines, for each way of calling Doorstep,
each kind of entry and each NOTIFY. The short form takes some of the cells, and --thorough all.
"""

import collections
import itertools
import re

import pytest

from harness import exim, postfix
from harness.machine import free_port, require_root
from harness.opensmtpd import OpenSmtpd
from harness.scripted import SmtpServer
from harness.service import Service
from harness.site import message, parse

BOTH = "SUCCESS,FAILURE"
NOTIFIES = "", "NEVER", "SUCCESS", BOTH
ENTRIES = {
    "stored": {},
    "disabled": {"doorstepStatus": "disabled"},
    "full": {"mailQuota": 1},
    "reject": {"mailSieveRuleSource": 'require "reject"; reject "no";'},
    "forward": {"mailForwardingAddress": "ann@example.com"},
    "routed": {"mailRoutingAddress": "ann@example.com"},
    "relayed": {"mailHost": "127.0.0.2"},
    "group": {"mgrpRFC822MailMember": ["ann@example.com", "bob@example.com"]},
    "list": {"mgrpRFC822MailMember": ["ann@example.com", "bob@example.com"], "mgrpErrorsTo": "bob@example.com"},
    "dead": {"mailForwardingAddress": "disabled@example.com"},
}
REFUSING = "disabled", "full", "reject"
SHORT = [("stored", BOTH), ("disabled", BOTH), ("disabled", "NEVER"), ("reject", ""), ("routed", "SUCCESS"),
         ("group", BOTH), ("dead", "NEVER")]

# "success" is the action of the MTA's own success DSN. It is None where Doorstep sends that.
Way = collections.namedtuple("Way", "mta offers_dsn success")


def expected(way, outbound, entry, notify):
    """RFC 3461 section 5.2, as the sorted actions of the reports."""
    notify = notify if way.offers_dsn else ""
    failure = ["failed"] * (notify in ("", BOTH))
    if entry == "reject" and not way.offers_dsn:
        return ["deleted"]
    if entry in REFUSING:
        return failure
    passes_request_on = way.success is None and outbound == "smtp"
    if entry == "dead" and passes_request_on:
        return failure
    if way.success is not None:
        action = way.success
    elif entry in ("stored", "list"):
        action = "delivered"
    elif entry == "relayed" or not passes_request_on:
        action = "relayed"
    else:
        action = "expanded" if entry == "group" else "delivered"
    # Section 5.2.2: where the request could not be passed on, the next failure is reported anyway.
    return sorted([action] * ("SUCCESS" in notify) + ["failed"] * (entry == "dead"))


def start_postfix(site, start, main, master=""):
    def configured(lines):
        return lines.replace("/usr/bin/doorstep", f"/usr/bin/doorstep -c {site.config}")

    mta = start(postfix.Postfix, site.program, main=configured(main), users=[*ENTRIES, "ann", "bob"],
                master=configured(master) + postfix.listener(site))
    site.configure(outbound_sendmail=mta.sendmail)
    return mta


def start_enclosed(site, start, kind, *arguments):
    mta = start(kind, site, *arguments)
    site.configure(outbound_sendmail=None, outbound_smtp=f"127.0.0.1:{mta.port}")
    return mta


def with_lmtp_port(site, lines):
    site.configure(serve_lmtp=f"127.0.0.1:{free_port()}")
    return lines.replace("2424", site.settings["serve_lmtp"].split(":")[1])


def postfix_command(site, start):
    main = postfix.snippet("mailbox-command.cf") + "mydestination = example.com\n"
    return Way(start_postfix(site, start, main), False, None)


def postfix_command_with_e(site, start):
    main = "mailbox_command = /usr/bin/doorstep -e\nmydestination = example.com\n"
    return Way(start_postfix(site, start, main), True, "delivered")


def postfix_pipe(site, start):
    return Way(start_postfix(site, start, *map(postfix.snippet, ("pipe-main.cf", "pipe-master.cf"))), True, "relayed")


def postfix_lmtp(site, start):
    mta = start_postfix(site, start, with_lmtp_port(site, postfix.snippet("lmtp-main.cf")))
    mta.service = start(Service, site)
    return Way(mta, True, None)


def exim_pipe(site, start):
    return Way(start_enclosed(site, start, exim.Exim, exim.snippet("pipe-transport.conf")), True, "delivered")


def exim_lmtp(site, start):
    mta = start_enclosed(site, start, exim.Exim, with_lmtp_port(site, exim.snippet("lmtp-transport.conf")))
    mta.service = start(Service, mta.as_vmail(site))
    return Way(mta, True, None)


def opensmtpd(site, start):
    return Way(start_enclosed(site, start, OpenSmtpd), True, "delivered")


def actions_by_sender(reports):
    found = collections.defaultdict(list)
    for raw in reports:
        sender = re.search(r"[\w.]+@example.org", parse(raw)["To"])[0]
        found[sender] += re.findall(r"(?m)^(?:Action:|Disposition: .*;) (\w+)", raw.decode()) or ["no action"]
    return {sender: sorted(actions) for sender, actions in found.items()}


def send_cells(way, outbound, cells):
    wanted = {}
    for entry, notify in cells:
        sender = f"{outbound}.{entry}.{notify.lower().replace(',', '.') or 'none'}@example.org"
        way.mta.send(sender, f"{entry}@example.com", message(From=sender), [f"NOTIFY={notify}"] * bool(notify))
        wanted[sender] = expected(way, outbound, entry, notify)
    return {sender: actions for sender, actions in wanted.items() if actions}


def settle(mta):
    """All reports, once nothing is under way. A service then has the site's latest settings."""
    mta.all_returned()
    if service := getattr(mta, "service", None):
        # It sends reports after its reply, and finishes them before it stops.
        service.stop()
        service.start()
    return mta.all_returned()


@pytest.mark.parametrize("set_up", [postfix_command, postfix_command_with_e, postfix_pipe, postfix_lmtp,
                                    exim_pipe, exim_lmtp, opensmtpd])
def test_rfc3461_5_2_the_sender_gets_what_they_asked_for_once(plain_site, start, thorough, set_up):
    require_root()
    site = plain_site
    for name, attributes in {**ENTRIES, "ann": {}, "bob": {}}.items():
        site.user(name, **attributes)
    store = start(SmtpServer, extensions=(), host="127.0.0.2")
    site.configure(relay_port=store.port)
    way = set_up(site, start)
    cells = list(itertools.product(ENTRIES, NOTIFIES)) if thorough else SHORT
    if set_up is opensmtpd:
        # OpenSMTPD reports a failure under every NOTIFY but NEVER, whoever delivers.
        cells = [cell for cell in cells if cell not in itertools.product(REFUSING, ["SUCCESS"])]
    ways_out = ["smtp", "sendmail"] if thorough else ["smtp"]
    wanted = {}
    for outbound in ways_out:
        if outbound == "sendmail":
            site.configure(outbound_smtp=None)
            settle(way.mta)
        wanted.update(send_cells(way, outbound, cells))
        assert actions_by_sender(settle(way.mta)) == wanted
    count = collections.Counter(entry for entry, _ in cells * len(ways_out))
    assert len(site.stored("stored")) == count["stored"] and len(store.accepted) == count["relayed"]
    assert len(site.stored("ann")) == sum(count[entry] for entry in ("forward", "routed", "group", "list"))
