"""Who has logged in, and what has stayed on the site, by the words of each real MTA."""

import smtplib

import pytest

from harness.cases import cases
from harness.dovecot_site import DovecotSite, Setup
from harness.exim import Exim, snippet as exim_snippet
from harness.far_end import mailboxes
from harness.machine import free_port, require_root
from harness.opensmtpd import OpenSmtpd
from harness.postfix import Postfix, listener, snippet
from harness.service import Service
from harness.site import SENDER, message, parse

TEAM, FRIEND = "team@example.com", "friend@example.org"
SASL = """
service auth {
  unix_listener auth-client {
    mode = 0666
  }
}
"""


@pytest.fixture
def site(plain_site):
    require_root()
    plain_site.configure(site_domains="example.com")
    plain_site.user("ann")
    plain_site.user("all", mgrpRFC822MailMember=[TEAM, "ann@example.com"], mgrpErrorsTo="owner@example.org")
    return plain_site


@pytest.mark.parametrize("way", ["lmtp", "pipe", "mailbox_command"])
def test_a_sasl_login_at_postfix_opens_the_group_also_through_another(site, start, slapd, way):
    site.user("team", mgrpRFC822MailMember="joe@example.com", mgrpBroadcasterPolicy="AUTH_REQ")
    slapd.user("friend", objectClass=["account", "simpleSecurityObject"], mailLocalAddress=None,
               userPassword="{PLAIN}word")
    dovecot = start(Sasl, slapd)
    ports, command = (free_port(), free_port()), f"doorstep -c {site.config}"
    main = {"lmtp": snippet("lmtp-main.cf").replace("2424", str(ports[0])), "pipe": snippet("pipe-main.cf"),
            "mailbox_command": snippet("mailbox-command.cf").replace("bin/doorstep", f"bin/{command}")
            + "mydestination = example.com\n"}[way]
    main += snippet("policy-main.cf").replace("2425", str(ports[1])) + f"""
virtual_mailbox_maps = static:senders/
smtpd_sasl_auth_enable = yes
smtpd_sasl_type = dovecot
smtpd_sasl_path = {dovecot.folder}/run/auth-client
smtpd_sasl_authenticated_header = yes
"""
    postfix = start(Postfix, site.program, users=["team", "all", "ann"], main=main,
                    master=listener(site) + snippet("pipe-master.cf").replace("doorstep -f", f"{command} -f"))
    site.configure(serve_lmtp=f"127.0.0.1:{ports[0]}", serve_policy=f"127.0.0.1:{ports[1]}",
                   mailbox_user="61001:61001" if way != "mailbox_command" else None)
    start(Service, site)
    site.configure(directory_service=None)

    def send(address, login=None):
        before, told = mailboxes(site), len(postfix.all_returned())
        with smtplib.SMTP(postfix.host, postfix.port, local_hostname="client.example.org") as client:
            if login:
                client.login(login, "word")
            client.sendmail(FRIEND, [address], message().replace(b"\n", b"\r\n"))
        return [parse(raw)["Delivered-To"] for raw in postfix.all_returned()[told:]], mailboxes(site) - before

    with pytest.raises(smtplib.SMTPRecipientsRefused, match="5.7.1"):
        send(TEAM)
    assert send(TEAM, "friend") == ([], {"joe": 1})
    assert send("all@example.com", "friend") == ([], {"ann": 1, "joe": 1})
    assert send("all@example.com") == ([FRIEND], {"ann": 1})


class Sasl(DovecotSite):
    def __init__(self, servers, folder, slapd):
        folder.mkdir()
        super().__init__(servers, folder, slapd, Setup(filter="(uid=%u)", script=None, more=SASL))
        self.start()


other_mtas = cases("kind, arguments", {"Exim": (Exim, [exim_snippet("pipe-transport.conf")]),
                                       "OpenSMTPD": (OpenSmtpd, [])})


@other_mtas
def test_being_sent_on_is_no_login_at(site, start, kind, arguments):
    site.configure(outbound_sendmail=None)
    site.user("team", mgrpRFC822MailMember="joe@example.com", mgrpBroadcasterPolicy="AUTH_REQ")
    mta = start(kind, site, *arguments)
    mta.send(SENDER, "all@example.com", message())
    assert (len(mta.all_returned()), mailboxes(site)) == (1, {"ann": 1})


@other_mtas
def test_the_first_sender_and_the_sites_reports_are_believed_at(site, start, kind, arguments):
    site.configure(outbound_sendmail=None)
    site.user("team", mgrpRFC822MailMember="joe@example.com", mgrpAllowedBroadcaster=FRIEND)
    site.user("bob", mgrpAllowedBroadcaster="internal")
    site.user("off", doorstepStatus="disabled")
    mta = start(kind, site, *arguments)
    mta.send(FRIEND, "all@example.com", message())
    assert (mta.all_returned(), mailboxes(site)) == ([], {"ann": 1, "joe": 1})
    mta.send("bob@example.com", "off@example.com", message())
    assert b"5.2.1" in mta.await_mail(site.mailbox("bob"))[0]
