"""The names that versions 0.2 and 0.3 gave to sites, scripts and files. They may gain company, and never change."""

import http.client
import os
import re

import pytest

from harness import old_records
from harness.cases import cases
from harness.machine import BUILD, ROOT, free_port, run
from harness.past import DAY, HOUR
from harness.scripted import NntpServer
from harness.scripting import Scripting
from harness.service import Service
from harness.site import SENDER, asking, logged, message

# Each key, with every keyword that it takes or with one value of its kind. Nothing here is opened or connected to.
KEYS = {
    "site": {
        "hostname": "mx.example.com", "local_hosts": "a.example, b.example", "domains": "a.example b.example",
        "postmaster": "post@example.com", "delimiter": "+-", "unknown_recipient": "reject|defer|home",
        "trusted_authserv_ids": "a, b", "state": "state", "unrouted": "local|defer|reject",
        "time_limit": "90000ms|90s|9m|1h|1d", "text_folders": "a, b"},
    "directory": {
        "ldif": "a.ldif", "uri": "ldap://a.example ldaps://b.example ldapi://", "base": "dc=example",
        "filter": "(a=b)|a=b", "bind_dn": "cn=a", "password_file": "secret", "starttls": "yes|no",
        "ca_file": "ca.pem", "timeout": "5s", "service": "socket"},
    "mailbox": {
        "path": "/mail/{mail.domain}/{mail.local}|{homeDirectory}/Mail|file:///mail/{uid}", "user": "nobody|5:5",
        "full": "reject|defer", "quarantine": "Junk", "inspect_limit": "1|1K|1M|1G"},
    "outbound": {
        "sendmail": "sendmail", "timeout": "5s", "hop_limit": "9", "forward_sender": "original|recipient|srs",
        "srs_domain": "example.com", "srs_secret_file": "secret", "reply_sender": "null|user"},
    "relay": {
        "port": "2525", "mx": "yes|no", "nameserver": "127.0.0.1:5353", "starttls": "may|verify|no",
        "ca_file": "ca.pem", "timeout": "5s"},
    "news": {
        "server": "news.example|news.example:563", "tls": "yes|immediate|no", "ca_file": "ca.pem", "user": "gateway",
        "password_file": "secret", "timeout": "5s"},
    "gateway": {
        "domain": "gw.example", "net": "OMNI", "node": "A, B", "x400": "C=it; ADMD=garr", "known_domains": "C=fr",
        "protocol": "SMTP"},
    "report": {"failures": "dsn|exit", "templates": ".", "return_limit": "2M", "hourly_limit": "0|9"},
    "sieve": {
        "path": "~/.dovecot.sieve", "personal": "~/scripts", "global": "scripts", "before": "a, b", "after": "a, b",
        "prefix": "INBOX.", "redirects": "9", "timeout": "5s"},
    "serve": {
        "lookup": "socket", "lmtp": "socket|127.0.0.1:24", "policy": "socket|127.0.0.1:99",
        "access": "all|group|owner", "trusted_users": "a, b", "workers": "2", "connections": "9", "max_size": "9M",
        "timeout": "5s", "cache": "0s|1m"},
    "units": {"quota": "K", "max_size": "M"},
    "values": {"status": "TRUE=active, *=disabled"},
}

SCANNER_KEYS = {"status_header": "X-Score|X-Score: ([0-9]+)", "status_type": "score|strlen|text", "max_value": "5.0",
                "max_header": "X-Limit|X-Limit: ([0-9]+)", "text_values": "1=No, 5=Yes"}
KEYS_OF_0_3 = {
    "site": {
        "log": "syslog|stderr|doorstep.log", "alias_domains": "a.example=b.example, c.example=b.example",
        "profile": "active-directory|authentik|docker-mailserver|freeipa|fusiondirectory|gosa|iredmail|lam|"
                   "ldap-account-manager|lldap|nethserver|postfix-book|samba|univention|yunohost"},
    "directory": {
        "query": "(&(mail={address})(uid={local})(dc={domain}))", "default_domain": "example.com",
        "shared_address": "conflict|all", "default_attributes": "yes|no", "group_classes": "a, b"},
    "mailbox": {
        "home": "/home/{uid.lower.1}/{uid.from2}/{ou.first.path}", "control": "~/control", "inbox": ".INBOX",
        "path": "/mail/{matched.local}|/mail/{asked.domain}"},
    "folders": {
        "layout": "maildir++|fs", "encoding": "mutf-7|utf-8", "separator": "/|.", "prefix": "INBOX.", "escape": "%",
        "normalize": "yes|no", "aliases": "yes|no", "create": "yes|no|A, B", "subscribe": "yes|no|A, B",
        "public": "Public/ = /public layout=fs users=*, Shared/"},
    "quota": {"kind": "maildir|count", "ignore": "none|A, B", "extra": "Trash = 100M", "grace": "1M|10%",
              "warning": "80%|no"},
    "outbound": {"smtp": "127.0.0.1:2426"},
    "sieve": {
        "default": "a.sieve", "before": "~/before|/sieve/{uid}", "before_forwarding": "yes|no", "programs": "a, b",
        "programs_for": "all|site", "program_timeout": "5s", "program_line_end": "crlf|lf", "protected_fields": "A, B",
        "notifications": "0|9", "special_use": "Junk=Spam, Sent=Sent Items", "environment": "a=b, c=d"},
    "spamtest": SCANNER_KEYS, "virustest": SCANNER_KEYS,
    "serve": {"metrics": "127.0.0.1:9425", "networks": "127.0.0.1, 192.0.2.0/24, 2001:db8::/32"},
    "attributes": {"address": "mail, proxyAddresses=smtp:, @associatedDomain", "member_of": "memberOf",
                   "external_address": "targetAddress=smtp:"},
    "conditions": {"forward": "(a=b)", "address.mailLocalAddress": "(a=b)", "status": "(a=b)"},
    "values": {"status": "&2=disabled, *=active"},
}

# The keys that others cannot be set without.
COMPANIONS = {"directory_base": "dc=example", "directory_password_file": "secret", "directory_ldif": None,
              "outbound_srs_domain": "example.com", "outbound_srs_secret_file": "secret",
              "attributes_address": "mailLocalAddress"}

# Each per-user setting, its attribute, and every keyword or one value.
SETTINGS = {
    "address": ("mailLocalAddress", "joe@example.com"),
    "login": ("uid", "joe"),
    "store": ("mailMessageStore", "/nonexistent/joe"),
    "delivery": ("mailDeliveryOption", "mailbox|forward|autoreply"),
    "gateway_address": ("doorstepGatewayAddress", "NODE::JOE"),
    "host": ("mailHost", "mail.example.com"),
    "routing_address": ("mailRoutingAddress", "joe@example.net"),
    "status": ("doorstepStatus", "active|hold|disabled"),
    "forward": ("mailForwardingAddress", "joe@example.net"),
    "members": ("mgrpRFC822MailMember", "joe@example.net"),
    "errors_to": ("mgrpErrorsTo", "mailto:owner@example.com"),
    "quota": ("mailQuota", "1G|0|-1"),
    "quota_messages": ("doorstepQuotaMessages", "9|0|-1"),
    "max_size": ("doorstepMaxMessageSize", "1M|0|-1"),
    "mdn": ("doorstepMdnPolicy", "never|internal|authenticated|always"),
    "detail_folders": ("doorstepDetailFolders", "no|existing|create"),
    "blocked_types": ("doorstepBlockedType", "video/*"),
    "reply_text": ("mailAutoReplyText", "Away."),
    "reply_subject": ("doorstepReplySubject", "Away"),
    "reply_type": ("doorstepReplyType", "text/plain|text/markdown"),
    "reply_start": ("vacationStartDate", "20261221000000Z"),
    "reply_end": ("vacationEndDate", "2026-12-31"),
    "reply_days": ("doorstepReplyDays", "3"),
    "sieve": ("mailSieveRuleSource", "keep;"),
    "newsgroup": ("doorstepNewsgroup", "local.test"),
}

INSTALLED = """
    etc/doorstep/doorstep.conf usr/bin/doorstep usr/lib/doorstep usr/share/bash-completion/completions/doorstep
    usr/share/man/man1/doorstep.1 usr/share/man/man5/doorstep.conf.5 usr/share/man/man5/doorstep-ldap.5
    usr/share/doc/doorstep/README.md usr/share/doc/doorstep/INSTALL usr/share/doc/doorstep/docs""".split()
SHARED = """
    doorstep.conf doorstep.service directory.ldif
    examples/access.ldif examples/active-directory.conf examples/postfix-book.conf examples/qmail-ldap.conf
    exim/lmtp-transport.conf exim/main.conf exim/pipe-transport.conf exim/router.conf opensmtpd/smtpd.conf
    postfix/ldap-recipients.cf postfix/ldap-rewrite.cf postfix/ldap-transport.cf postfix/lmtp-main.cf
    postfix/mailbox-command.cf postfix/pipe-main.cf postfix/pipe-master.cf postfix/policy-main.cf
    exim/acl.conf postfix/listener-master.cf
    schema/doorstep.ldif schema/doorstep.schema schema/netscape-mail.ldif schema/netscape-mail.schema""".split()

ENVELOPE = "-f", SENDER, "-d", "joe@example.com"
DN = "uid=joe,dc=example,dc=com"


@pytest.fixture
def site(plain_site):
    return plain_site


def assert_within(released, found, path="the JSON"):
    """An object may have gained members. A type stands for any value of that type."""
    if isinstance(released, dict):
        for name, value in released.items():
            assert name in found, f"{path} has no {name}"
            assert_within(value, found[name], f"{path}.{name}")
    elif isinstance(released, list):
        assert len(found) == len(released), f"{path} is {found}"
        for number, value in enumerate(released):
            assert_within(value, found[number], f"{path}[{number}]")
    elif isinstance(released, type):
        assert isinstance(found, released), f"{path} is {found}"
    else:
        assert found == released, path


def read_configuration(site):
    """This command reads every key, and needs neither a directory nor a server."""
    return site.run("report", "dsn", *ENVELOPE)


@pytest.mark.parametrize("section", KEYS | KEYS_OF_0_3)
def test_every_key_takes_its_values(site, section):
    for key, values in [*KEYS.get(section, {}).items(), *KEYS_OF_0_3.get(section, {}).items()]:
        for value in values.split("|"):
            site.settings = {}
            site.configure(**{**COMPANIONS, f"{section}_{key}": value})
            result = read_configuration(site)
            assert result.code == 0, result.output
    site.configure(**{f"{section}_never_released": "x"})
    assert "unknown key" in read_configuration(site).output


@cases("setting, value", {"member_of": ("member_of", "team@example.com"),
                          "external_address": ("external_address", "joe@example.net")})
def test_a_setting_that_has_no_attribute_can_be_given_one(site, setting, value):
    site.user("joe", other=value)
    site.configure(**{f"attributes_{setting}": "other"})
    assert_within({"values": [value], "origin": "other"}, site.json("explain", *ENVELOPE)[1]["settings"][setting])


@cases("attribute, value", {
    "a member by DN": ("mgrpRFC822MailMember", "uid=ann,dc=example,dc=com"),
    "a member by login name": ("mgrpRFC822MailMember", "ann"),
    "members by URL": ("mgrpRFC822MailMember", "ldap:///dc=example,dc=com??sub?(uid=ann)"),
    "a forward by DN": ("mailForwardingAddress", "uid=ann,dc=example,dc=com"),
})
def test_the_ways_to_name_another_entry(site, attribute, value):
    site.user("ann")
    site.user("joe", **{attribute: value})
    site.deliver()
    assert site.only_sent().recipients == ["ann@example.com"]


@pytest.mark.parametrize("value", ["1000S,7C", "*:storage=1000B:messages=7"])
def test_a_quota_may_be_written_as_other_programs_do(site, value):
    site.user("joe", mailQuota=value)
    assert_within({"bytes_limit": 1000, "messages_limit": 7}, site.json("quota", "joe")[1])


def test_the_sieve_extensions(site):
    names = """fileinto copy mailbox special-use imap4flags imapflags reject ereject vacation vacation-seconds enotify
        notify envelope subaddress body date index duplicate vnd.dovecot.duplicate mboxmetadata servermetadata mime
        foreverypart extracttext spamtest spamtestplus virustest environment vnd.dovecot.environment relational regex
        comparator-i;ascii-numeric comparator-i;unicode-casemap variables include ihave encoded-character
        vnd.dovecot.debug editheader vnd.dovecot.pipe vnd.dovecot.filter vnd.dovecot.execute""".split()
    for name in names:
        (site.folder / "script").write_text(f'require ["variables", "foreverypart", "{name}"];')
        assert site.run("sieve", "check", site.folder / "script").code == 0, name


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_setting_comes_from_its_attribute_and_can_be_remapped(site, setting):
    def shown():
        found = site.json("explain", *ENVELOPE)[1]
        assert attribute not in str(found["notes"]) + found["result"]["text"], found
        return found["settings"][setting]

    attribute, values = SETTINGS[setting]
    site.configure(gateway_domain="gw.example", gateway_net="OMNI", gateway_node="GW")
    for value in values.split("|"):
        entry = {"mailForwardingAddress": "ann@example.net", attribute: value}
        site.user("joe", **entry)
        assert_within({"values": [value], "source": "attribute", "origin": attribute}, shown())
    site.user("joe", other=value)
    site.configure(**{f"attributes_{setting}": "other"})
    assert_within({"values": [value], "origin": "other"}, shown())


@pytest.mark.parametrize("setting", [name for name in SETTINGS if name not in ("address", "login", "store")])
def test_a_setting_takes_the_sites_default(site, setting):
    value = SETTINGS[setting][1].split("|")[-1]
    site.configure(**{f"defaults_{setting}": value})
    assert_within({"values": [value], "source": "default"}, site.json("explain", *ENVELOPE)[1]["settings"][setting])


ENVELOPE_FLAGS = ("-f", SENDER, "-d", "joe", "-r", "final@example.com", "-a", "first@example.com", "-p", "message.eml",
                  "--orcpt", "rfc822;o@example.com", "--notify", "success", "--ret", "hdrs", "--envid", "id")
DELIVERY_FLAGS = *ENVELOPE_FLAGS, "-m", "Work", "-e", "-v"


@cases("words, printed", {
    "delivery": (DELIVERY_FLAGS, "to=final@example.com orig_to=o@example.com status=2.0.0"),
    "version": (["--version"], "doorstep "),
    "explain": (["explain", *DELIVERY_FLAGS, "--json"], '"Work"'),
    "check": (["check", "--entries", "--json"], '"passed"'),
    "quota": (["quota", "joe", "--recount", "--json"], '"bytes"'),
    "report mdn": (["report", "mdn", *ENVELOPE_FLAGS, "--disposition", "deleted", "--error", "x"], "deleted/error"),
    "report dsn": (["report", "dsn", *ENVELOPE_FLAGS, "--action", "relayed", "--status", "2.1.9", "--reason", "x"],
                   "Action: relayed\nStatus: 2.1.9"),
    "sieve check": (["sieve", "check", "script", "--json"], '"compiles"'),
    "sieve test": (["sieve", "test", "script", *ENVELOPE, "--json"], '"keep"'),
    "address": (["address", "--to", "rfc822", "A::B", "--json"], "A::B"),
    "serve": (["serve", "--help"], "usage: doorstep serve"),
    "import": (["import", "dovecot", "dovecot.conf", "--json", "--help"], "usage: doorstep import dovecot [FILE]"),
    "check with Dovecot": (["check", "--dovecot", "dovecot.conf", "--help"], "--dovecot [FILE]"),
})
def test_every_command_takes_its_flags(site, words, printed):
    (site.folder / "message.eml").write_bytes(message())
    (site.folder / "script").write_text("keep;")
    result = site.run(*words, "-o", "gateway.domain=gw.example", cwd=site.folder)
    assert result.code == 0 and printed in result.output, result.output


def test_the_environment_of_an_mta_gives_the_envelope(site):
    variables = {"SENDER": "a@example.org", "RECIPIENT": "joe@example.com", "ORIGINAL_RECIPIENT": "b@x", "USER": "joe"}
    assert_within({"sender": {"source": "SENDER"}, "recipient": {"source": "RECIPIENT"}, "login": {"source": "USER"},
                   "original_recipient": {"source": "ORIGINAL_RECIPIENT"}},
                  site.json("explain", env=variables)[1]["envelope"])


@cases("attributes, flags, code, status", {
    "stored": ({}, [], 0, ""),
    "returned with a DSN": ({"doorstepStatus": "disabled"}, [], 0, ""),
    "unknown": ({"mailLocalAddress": "other@example.com"}, [], 67, "5.1.1"),
    "on hold": ({"doorstepStatus": "hold"}, [], 75, "4.2.1"),
    "bad value": ({"mailQuota": "lots"}, [], 75, "4.3.5"),
    "bad flag": ({}, ["--never-released"], 75, "4.3.5"),
    "disabled": ({"doorstepStatus": "disabled"}, ["-e"], 77, "5.2.1"),
    "full": ({"mailQuota": 1}, ["-e"], 77, "5.2.2"),
    "too large": ({"doorstepMaxMessageSize": 1}, ["-e"], 77, "5.2.3"),
    "blocked": ({"doorstepBlockedType": "text/*"}, ["-e"], 77, "5.7.1"),
    "a group with nobody in it": ({"mgrpRFC822MailMember": "uid=gone,dc=example,dc=com"}, [], 75, "4.3.5"),
    "a loop": ({"mailRoutingAddress": "ann@example.net"}, ["-e", "-o", "outbound.hop_limit=0"], 77, "5.4.6"),
    "a rejection that may not be sent": ({"mailSieveRuleSource": 'require "reject"; reject "No";'}, ["-f", ""],
                                         77, "5.7.1"),
})
def test_exit_codes_and_statuses(site, attributes, flags, code, status):
    site.user("joe", **attributes)
    assert site.attempt(None, *flags)[:2] == (code, status)


def test_the_keys_of_the_log_line(site):
    site.user("joe", mailAutoReplyText="Away.")
    assert_within({"msgid": "<1@example.org>", "from": SENDER, "to": "joe@example.com", "orig_to": "joe@example.com",
                   "status": "2.0.0", "stored": str, "dsn": "not-requested", "mdn": "policy-never", "reply": "sent",
                   "ms": str}, logged(site.deliver(asking())))


def test_the_json_of_explain(site):
    site.configure(news_server="news.example")
    site.user("joe", mailDeliveryOption="mailbox", mailForwardingAddress="a@example.net",
              mgrpRFC822MailMember="b@example.net", doorstepNewsgroup="local.test")
    claim, report = {"value": str, "source": str}, {"send": bool, "reason": str, "text": str}
    shown = site.json("explain", *ENVELOPE, "--notify", "never", "--ret", "full", "--envid", "id")[1]
    assert_within({
        "message_given": True, "entry": DN, "notes": list,
        "envelope": dict.fromkeys(["sender", "recipient", "original_recipient", "notify", "ret", "envid"], claim),
        "searches": [{"filter": str, "found": [DN]}],
        "settings": dict.fromkeys(SETTINGS, {"values": list, "source": str, "origin": object}),
        "actions": [{"action": "store", "folder": "INBOX", "path": str(site.mailbox()), "flags": []},
                    {"action": "forward", "to": ["a@example.net"], "sender": SENDER},
                    {"action": "resend", "to": ["b@example.net"], "sender": SENDER},
                    {"action": "post", "to": ["local.test"], "host": "news.example"}],
        "reports": {"dsn": report, "mdn": report, "reply": report},
        "result": {"status": "2.0.0", "text": str, "detail": str}}, shown)
    site.user("joe", mailHost="store.example")
    assert_within([{"action": "relay", "to": ["joe@example.com"], "host": "store.example"}],
                  site.json("explain", *ENVELOPE)[1]["actions"])


def test_the_json_and_the_log_of_programs_edits_and_notifications(site):
    user = Scripting(site)
    user.program("p", "cat")
    script = 'addheader "A" "b"; filter "p"; notify "mailto:a@example.net"; pipe "p" ["1"];'
    user.script(script)
    assert_within([{"action": "pipe"}], site.json("explain", *ENVELOPE)[1]["actions"])
    listed = {action["action"]: action for action in site.json("sieve", "test", user.file("s", script))[1]["actions"]}
    assert_within({"addheader": {"argument": "A", "arguments": ["b"]}, "filter": {"argument": "p", "arguments": []},
                   "notify": {"argument": str}, "pipe": {"argument": "p", "arguments": ["1"]}}, listed)
    assert_within({"filtered": "p", "piped": "p", "notify": "sent"}, logged(site.deliver()))


def test_the_log_keys_of_mail_that_is_sent_on_and_retried(site):
    site.user("joe", **EVERY_STEP)
    site.before_sendmail("exit 75")
    site.attempt()
    site.before_sendmail("")
    assert_within({"done_before": "stored", "forwarded": "ann@example.net", "resent": "bob@example.net"},
                  logged(site.deliver()))


def test_each_entry_that_shares_an_address_has_a_line_in_the_log_file(site):
    site.configure(directory_shared_address="all", site_log="log")
    site.user("ann", mailLocalAddress="joe@example.com")
    site.deliver()
    lines = (site.folder / "log").read_text().splitlines()
    assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z doorstep\[\d+\]: ", line) for line in lines)
    assert {logged(line)["entry"] for line in lines if "stored" in logged(line)} == {
        f'"{DN}"', '"uid=ann,dc=example,dc=com"'}


def problem(number, title, status, code):
    return {"type": f"urn:oid:2.25.314405159356239307046428307876840192894.3.{number}", "title": title,
            "detail": str, "enhanced_status": status, "exit_code": code}


@cases("words, released", {
    "quota": (["quota", "joe"],
              {"mailbox": str, "bytes": 0, "bytes_limit": None, "messages": 0, "messages_limit": None}),
    "check": (["check"], {"faults": [], "warnings": list, "passed": list}),
    "sieve check": (["sieve", "check", "good"], {"compiles": True}),
    "sieve test": (["sieve", "test", "good"], {"actions": [{"action": "fileinto", "flags": [], "argument": "A"}]}),
    "address": (["address", "--to", "rfc822", "A::B", "-o", "gateway.domain=gw.example"], {"address": str}),
    "mistake": (["quota"], problem(1, "Mistake on the command line", "4.3.5", 75)),
    "setting": (["serve"], problem(2, "A setting cannot be used", "4.3.5", 75)),
    "directory": (["quota", "joe", "-o", "directory.ldif=", "-o", "directory.service=absent"],
                  problem(3, "The directory cannot be reached", "4.4.3", 75)),
    "temporary": (["sieve", "check", "absent"], problem(4, "Temporary failure", "4.3.0", 75)),
    "unknown": (["quota", "who"], problem(5, "Unknown recipient", "5.1.1", 67)),
    "malformed": (["address", "--to", "x400", "A::"], problem(6, "Malformed address", "5.1.3", 77)),
    "permanent": (["report", "read"], problem(7, "Permanent failure", "5.6.0", 77)),
    "script": (["sieve", "check", "bad"], problem(8, "Error in a Sieve script", "4.3.5", 1)),
    "faults": (["check", "-o", "outbound.sendmail=absent"],
               {**problem(9, "The check found faults", "4.3.5", 1),
                "faults": [{"check": "sendmail", "detail": str, "remedy": str}]}),
})
def test_the_json_of_the_other_commands(site, words, released):
    (site.folder / "good").write_text('require "fileinto"; fileinto "A";')
    (site.folder / "bad").write_text("keep")
    code, found = site.json(*words, cwd=site.folder)
    assert code == released.get("exit_code", 0), found
    assert_within(released, found)


RECIPIENT = {"original_recipient": "joe@example.com", "original_recipient_type": "rfc822",
             "final_recipient": "joe@example.com", "final_recipient_type": "rfc822"}


@cases("kind, released", {
    "dsn": ("dsn", {"reporting_mta": "mail.example.com", "reporting_mta_type": "dns", "arrival_date": str,
                    "recipients": [{**RECIPIENT, "action": "failed", "status": "5.0.0", "diagnostic_code": str}]}),
    "mdn": ("mdn", {"reporting_ua": str, "recipients": [{**RECIPIENT, "disposition": str}]}),
})
def test_the_json_of_a_report(site, kind, released):
    report = site.run("report", kind, *ENVELOPE).output.encode()
    assert_within({"type": kind, "original_message_id": "<1@example.org>", **released},
                  site.json("report", "read", data=report)[1])


def test_the_installed_paths(folder):
    run("make", "-C", ROOT, "--old-file=all", "install", f"BUILD={BUILD}", f"DESTDIR={folder}")
    paths = INSTALLED + [f"usr/share/doorstep/{name}" for name in SHARED]
    assert [path for path in paths if not (folder / path).exists()] == []
    assert b"/etc/doorstep/doorstep.conf" in run(folder / "usr/bin/doorstep", "--help").stdout


def netstrings(*words):
    return "".join(f"{len(word)}:{word}," for word in words)


def test_the_service_answers_lookup_protocol_1(site, start):
    def ask(*words):
        client = service.connect("lookup")
        client.socket.sendall(netstrings(netstrings("doorstep-1", *words)).encode())
        length, answer = client.lines.read().decode().split(":", 1)
        assert len(answer) == int(length) + 1
        return answer[:-1]

    service = start(Service, site)
    answer = ask("2", "address", "who@example.com", "login", "joe", "uid", "mailLocalAddress")
    assert answer.startswith(netstrings("found", "1", DN))
    assert netstrings("uid", "joe") in answer and netstrings("mailLocalAddress", "joe@example.com") in answer
    assert re.fullmatch(r"5:found,1:\d,", ask("1", "address", "who@example.com", "uid"))
    assert re.match(r"6:failed,5:4\.\d\.\d,\d+:", ask("many"))


def words_of(text):
    words = []
    while text:
        length, text = text.split(":", 1)
        assert text[int(length)] == ","
        words, text = [*words, text[:int(length)]], text[int(length) + 1:]
    return words


ATTRIBUTES_OF_0_3 = """objectClass uidNumber gidNumber homeDirectory mailLocalAddress uid mailMessageStore
    mailDeliveryOption doorstepGatewayAddress mailHost mailRoutingAddress doorstepStatus mailForwardingAddress
    mgrpRFC822MailMember mgrpErrorsTo mailQuota doorstepQuotaMessages doorstepMaxMessageSize doorstepMdnPolicy
    doorstepDetailFolders doorstepBlockedType mailAutoReplyText doorstepReplySubject doorstepReplyType
    vacationStartDate vacationEndDate doorstepReplyDays mailSieveRuleSource doorstepNewsgroup""".split()
SHORT_REQUEST = ("104:10:doorstep-2,5:10000,1:2,7:address,15:joe@example.com,7:address,12:@example.com,"
                 "19:3227104676055576021,,")
EXPANDED, IS_GROUP, LEADS_BACK, USED_URL = 1, 2, 4, 8


def ask_lookup_socket(service, request):
    client = service.connect("lookup")
    client.socket.sendall(request.encode())
    (answer,) = words_of(client.lines.read().decode())
    return words_of(answer)


def long_request(*searches, fingerprint="3227104676055576021", attributes=ATTRIBUTES_OF_0_3):
    return netstrings(netstrings("doorstep-2", "10000", str(len(searches) // 2), *searches, fingerprint, "",
                                 *attributes))


def entries_in(answer):
    """The number of the search, and by DN each entry's values, flags, forwards and members, as 0.3 reads them."""
    def take(count):
        taken, rest[:] = rest[:count], rest[count:]
        assert len(taken) == count
        return taken

    assert answer[0] == "found", answer
    rest, entries = answer[2:], {}
    while rest:
        dn, count = take(2)
        values = {tuple(take(2)) for _ in range(int(count))}
        flags = int(*take(1))
        forward, members, _, _ = [take(int(*take(1))) if flags else [] for _ in range(4)]
        entries[dn] = {"values": values, "flags": flags, "forward": forward, "members": sorted(members)}
    return int(answer[1]), entries


def test_the_service_answers_the_short_request_of_lookup_protocol_2(site, start):
    """A service that fetches other attributes may ask for the long request instead, as 0.3 did."""
    service = start(Service, site)
    answer = ask_lookup_socket(service, SHORT_REQUEST)
    if answer[:2] == ["failed", "4.5.4"]:
        answer = ask_lookup_socket(service, long_request("address", "joe@example.com", "address", "@example.com"))
    search, entries = entries_in(answer)
    assert (search, list(entries)) == (0, [DN])
    assert entries[DN]["values"] >= {("uid", "joe"), ("mailLocalAddress", "joe@example.com")}
    assert ask_lookup_socket(service, SHORT_REQUEST.replace("3227", "1111"))[:2] == ["failed", "4.5.4"]


def test_the_service_answers_the_long_request_of_lookup_protocol_2(site, start):
    def ask(*searches, **options):
        return ask_lookup_socket(service, long_request(*searches, **options))

    site.user("ann", mailLocalAddress=["ann@example.com", "desk@example.com"])
    site.user("bob", mailLocalAddress=["bob@example.com", "desk@example.com"])
    service = start(Service, site)
    search, entries = entries_in(ask("address", "who@example.com", "login", "joe", fingerprint="1"))
    assert (search, list(entries)) == (1, [DN])
    assert len(entries_in(ask("address", "desk@example.com"))[1]) == 2
    assert entries_in(ask("address", "who@example.com"))[1] == {}
    assert ask("address", "joe@example.com", attributes=["userPassword"])[:2] == ["failed", "4.3.5"]


@cases("attributes, released", {
    "members": ({"mgrpRFC822MailMember": ["uid=ann,dc=example,dc=com", "inner@example.com", "x@example.net"]},
                {"flags": EXPANDED, "members": ["ann@example.com", "bob@example.com", "x@example.net"]}),
    "a URL": ({"mgrpRFC822MailMember": "ldap:///??sub?(uid=ann)"},
              {"flags": EXPANDED | USED_URL, "members": ["ann@example.com"]}),
    "a forward that leads back": ({"mailForwardingAddress": ["joe", "ann"]},
                                  {"flags": EXPANDED | LEADS_BACK, "forward": ["ann@example.com"]}),
})
def test_an_agent_of_lookup_protocol_2_gets_addresses_for_members_and_forwards(site, start, attributes, released):
    site.user("ann")
    site.user("bob")
    site.user("inner", mgrpRFC822MailMember=["ann", "bob"])
    site.user("joe", **attributes)
    _, entries = entries_in(ask_lookup_socket(start(Service, site), long_request("address", "joe@example.com")))
    assert_within({DN: released}, entries)


def test_an_agent_of_lookup_protocol_2_learns_of_members_who_name_their_group(site, start):
    site.configure(attributes_member_of="memberOf")
    site.user("ann", memberOf=["joe@example.com", "crew@example.com"])
    service = start(Service, site)
    for address, search in ("joe@example.com", 0), ("crew@example.com", 1):
        found, entries = entries_in(ask_lookup_socket(service, long_request(
            "address", address, "member_of", address, attributes=[*ATTRIBUTES_OF_0_3, "memberOf"])))
        assert found == search
        assert_within([{"flags": EXPANDED | IS_GROUP, "members": ["ann@example.com"]}], list(entries.values()))


def test_what_lmtp_and_the_policy_socket_say(site, start):
    site.user("held", doorstepStatus="hold")
    site.user("off", doorstepStatus="disabled")
    site.user("full", mailQuota=1)
    service = start(Service, site)
    client = service.lmtp()
    assert {line[4:].split()[0] for line in client.ask("LHLO test").splitlines()} >= {
        "PIPELINING", "ENHANCEDSTATUSCODES", "8BITMIME", "SMTPUTF8", "SIZE", "DSN"}
    client.ask("MAIL FROM:<>")
    for name, rcpt, policy in [("joe", "250 2.1.5", "DUNNO"), ("who", "550 5.1.1", "550 5.1.1"),
                               ("off", "550 5.2.1", "550 5.2.1"), ("full", "552 5.2.2", "552 5.2.2"),
                               ("held", "450 4.2.1", "DEFER_IF_PERMIT 4.2.1")]:
        assert client.ask(f"RCPT TO:<{name}@example.com>").startswith(rcpt)
        assert service.policy(f"{name}@example.com").startswith(policy)


def test_the_paths_and_names_of_the_metrics(site, start):
    def get(path):
        client = http.client.HTTPConnection(site.settings["serve_metrics"], timeout=30)
        client.request("GET", path)
        with client.getresponse() as response:
            assert response.status == 200
            return response.read().decode()

    site.configure(serve_metrics=f"127.0.0.1:{free_port()}")
    start(Service, site)
    get("/health")
    assert set(re.findall(r"(?m)^# TYPE doorstep_(.*)", get("/metrics"))) >= {
        "deliveries_total counter", "reports_sent_total counter", "reports_withheld_total counter",
        "delivery_duration_seconds histogram", "lookup_duration_seconds histogram", "directory_errors_total counter",
        "cache_hits_total counter", "workers_busy gauge", "workers_idle gauge"}


def test_a_tally_of_format_1_still_counts(site):
    site.configure(quota_kind="count")
    site.user("joe", mailQuota="1M")
    site.deliver()
    stamp = 0xcbf29ce484222325
    for part in "new", "cur":
        status = (site.mailbox() / part).stat()
        for number in status.st_ino, *divmod(status.st_ctime_ns, 10**9):
            stamp = (stamp ^ number) * 0x100000001b3 % 2**64
            stamp ^= stamp >> 32
    (site.mailbox() / "doorstep-quota").write_text(f"doorstep-quota 1\n{stamp} 0 4711 42;\n")
    assert_within({"bytes": 4711, "messages": 42}, site.json("quota", "joe")[1])


RECORDS = {
    "mdn": "mdn.8993bcdabecf3f3c38ebd69abb804324.2592000",
    "reply": "reply.fe710da26aa08940185930efa9b0421c.604800",
    "slot": "slot0.c45adca0a17e000d8f69ecd20359e61f.3600",
    "duplicate": "duplicate.5a02889a63b8e70e1f04df2bd16892e7.2592000",
    "stored": "step0.601257a9d0b1fa46ff2f6857bb3dff7c.864000",
    "forwarded": "step1.31888ba06ce01b3af1d65316490e4e4c.864000",
    "resent": "step2.ed21adee21839e87bd5499806e2af65e.864000",
}
DUPLICATES = 'require "duplicate"; if duplicate { discard; }'
FORWARDING = {"mailForwardingAddress": "ann@example.net", "mailDeliveryOption": "mailbox"}
EVERY_STEP = {**FORWARDING, "mgrpRFC822MailMember": "bob@example.net"}


@cases("kind, attributes, data, stored, sent", {
    "mdn": ("mdn", {"doorstepMdnPolicy": "always"}, asking(), 1, []),
    "reply": ("reply", {"mailAutoReplyText": "Away."}, message(), 1, []),
    "slot": ("slot", {"mailAutoReplyText": "Away."}, message(), 1, []),
    "duplicate": ("duplicate", {"mailSieveRuleSource": DUPLICATES}, message(), 0, []),
    "stored": ("stored", FORWARDING, message(), 0, ["ann@example.net"]),
    "forwarded": ("forwarded", EVERY_STEP, message(), 1, ["bob@example.net"]),
    "resent": ("resent", EVERY_STEP, message(), 1, ["ann@example.net"]),
})
def test_a_record_of_format_1_still_counts(site, kind, attributes, data, stored, sent):
    (records := site.mailbox() / "doorstep-state/v1").mkdir(parents=True)
    (records / RECORDS[kind]).touch()
    site.user("joe", **attributes)
    site.deliver(data, "-o", "report.hourly_limit=1")
    assert (len(site.stored()), [address for mail in site.sent() for address in mail.recipients]) == (stored, sent)


def addressees(site):
    return [address for mail in site.sent() for address in mail.recipients]


def script(extension, text):
    return {"mailSieveRuleSource": f'require "{extension}"; {text}'}


# Each record of 0.3, how long it counts, and an entry that sends one message unless it has that record.
ANSWERS = {
    "an MDN": (old_records.mdn(asking()), 30 * DAY, {"doorstepMdnPolicy": "always"}),
    "a reply": (old_records.reply("0\n\nAway."), 7 * DAY, {"mailAutoReplyText": "Away."}),
    "a script's reply": (old_records.reply("h", 3 * DAY), 3 * DAY,
                         script("vacation", 'vacation :days 3 :handle "h" "Away.";')),
    "a slot": (old_records.slot(0), HOUR, {"doorstepMdnPolicy": "always"}),
    "a notification": (old_records.notify(asking(), "a@example.net", "S", "B"), DAY,
                       script("enotify", 'notify :message "S" "mailto:a@example.net?body=B";')),
    "a duplicate": (old_records.duplicate("<1@example.org>"), 7 * DAY,
                    script("duplicate", 'if not duplicate { redirect "a@example.net"; }')),
    "a duplicate with a handle and a period": (old_records.duplicate("u", "h"), 20 * DAY, script(
        "duplicate", 'if not duplicate :handle "h" :uniqueid "u" :seconds 1728000 { redirect "a@example.net"; }')),
    "a forward": (old_records.progress(asking()), 10 * DAY, FORWARDING),
}


@pytest.mark.parametrize("expired", [False, True], ids=["nearly expired", "expired"])
@cases("name, lifetime, attributes", ANSWERS)
def test_a_record_of_0_3_counts_until_it_expires(site, name, lifetime, attributes, expired):
    done = ["send ann@example.net"] if name.startswith("progress") else []
    old_records.write(old_records.in_mailbox(site), name, *done, age=lifetime + (300 if expired else -300))
    site.user("joe", **attributes)
    site.deliver(asking(), "-o", "report.hourly_limit=1")
    assert len(site.sent()) == expired


def test_a_record_of_0_3_still_counts_after_other_deliveries(site):
    old_records.write(old_records.in_mailbox(site), old_records.mdn(asking()))
    old_records.write(old_records.in_mailbox(site), old_records.progress(asking()), "store ", "copies all")
    site.user("joe", doorstepMdnPolicy="always", **FORWARDING)
    assert "mdn=sent" in site.deliver(asking(Subject="Another"))
    assert "mdn=already-sent" in site.deliver(asking()) and len(site.stored()) == 1


def test_a_record_of_0_3_counts_in_tmp_where_folders_are_directories(site):
    site.configure(folders_layout="fs")
    old_records.write(site.mailbox() / "tmp/doorstep-state/v1", old_records.mdn(asking()))
    site.user("joe", doorstepMdnPolicy="always")
    assert "mdn=already-sent" in site.deliver(asking())


EVERYTHING = {"INBOX", ".A.B&APw- x", "p site", "p own", "Ann+x@example.net", "bob@example.net", "local.test"}


@cases("done, spared", {
    "nothing": ([], []),
    "the inbox": (["store "], ["INBOX"]),
    "a folder": (["store ", "store .A.B&APw-+20x"], ["INBOX", ".A.B&APw- x"]),
    "all copies, wherever they were": (["store .Old", "copies all"], ["INBOX", ".A.B&APw- x"]),
    "the first pipe to a program": (["pipe p/1"], ["p site"]),
    "the second pipe to it": (["pipe p/2"], ["p own"]),
    "a redirect": (["send ann+2Bx@example.net"], ["Ann+x@example.net"]),
    "a member": (["send bob@example.net"], ["bob@example.net"]),
    "a newsgroup": (["post local.test"], ["local.test"]),
})
def test_the_retry_of_a_delivery_that_0_3_began_does_only_what_is_left(site, start, done, spared):
    user, news = Scripting(site), start(NntpServer, None)
    user.program("p", 'echo "p $1" >>$out/ran')
    user.script('keep; fileinto "A/Bü x"; pipe "p" "own"; redirect "Ann+x@example.net";', mailDeliveryOption="mailbox",
                mgrpRFC822MailMember="bob@example.net", doorstepNewsgroup="local.test")
    site.configure(news_server=f"127.0.0.1:{news.port}", news_tls="no", mailbox_user=None,
                   sieve_before=user.file("before.sieve", 'pipe :copy "p" "site";'))
    old_records.write(old_records.in_mailbox(site), old_records.progress(message()), *done)
    site.deliver(**as_owner_of_mailbox(site))
    effects = [*user.folders(), *user.written()["ran"].decode().splitlines(), *addressees(site),
               *["local.test"] * len(news.messages)]
    assert sorted(effects) == sorted(EVERYTHING - set(spared))


def as_owner_of_mailbox(site):
    """Root runs no program."""
    if os.geteuid() != 0:
        return {}
    run("chown", "-R", "65534", site.mailbox())
    return {"user": 65534}


@pytest.mark.parametrize("place", [old_records.in_mailbox, old_records.in_state])
def test_what_0_3_sent_on_for_a_group_counts_at_every_later_attempt(site, place):
    site.configure(site_state="state")
    site.user("joe", mgrpRFC822MailMember=["ann@example.net", "bob@example.net"])
    old_records.write(place(site), old_records.progress(message()), "send ann@example.net")
    site.before_sendmail("exit 75")
    site.defers("status 75")
    site.before_sendmail("")
    site.deliver()
    assert addressees(site) == ["bob@example.net"]


def test_a_line_of_0_3_that_a_crash_cut_short_spares_nobody(site):
    site.user("joe", **FORWARDING)
    old_records.write(folder := old_records.in_mailbox(site), name := old_records.progress(message()), "store ")
    with open(folder / name, "a") as record:
        record.write("\nsend ann@example.net")
    site.deliver()
    assert addressees(site) == ["ann@example.net"] and not site.message_files()


def test_a_sharer_whom_0_3_has_served_gets_nothing_more(site):
    site.configure(directory_shared_address="all")
    site.user("joe", **FORWARDING)
    site.user("ann", mailLocalAddress="joe@example.com")
    old_records.write(old_records.in_mailbox(site), old_records.progress(message()), "share all")
    site.deliver()
    assert site.only_stored("ann") and not site.files("joe") and not site.sent()


def test_a_delivery_that_0_3_left_unfinished_lets_its_retry_past_a_full_mailbox(site, start):
    site.user("joe", mailQuota=1)
    old_records.write(old_records.in_mailbox(site), old_records.progress(message()), "store ", "copies all")
    service = start(Service, site)
    assert service.policy("joe@example.com") == "DUNNO"
    assert service.lmtp().deliver().startswith("250 ") and not site.message_files()
