"""The names that version 0.2.0 gave to sites, scripts and stored files. They may gain company, and never change."""

import re

import pytest

from harness.cases import cases
from harness.machine import BUILD, ROOT, run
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

# The keys that others cannot be set without.
COMPANIONS = {"directory_base": "dc=example", "directory_password_file": "secret", "directory_ldif": None,
              "outbound_srs_domain": "example.com", "outbound_srs_secret_file": "secret"}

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


@pytest.mark.parametrize("section", KEYS)
def test_every_key_takes_its_values(site, section):
    for key, values in KEYS[section].items():
        for value in values.split("|"):
            site.settings = {}
            site.configure(**{**COMPANIONS, f"{section}_{key}": value})
            result = read_configuration(site)
            assert result.code == 0, result.output
    site.configure(**{f"{section}_never_released": "x"})
    assert "unknown key" in read_configuration(site).output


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


def test_records_are_written_under_their_names(site):
    site.user("joe", doorstepMdnPolicy="always", mailAutoReplyText="Away.", mailSieveRuleSource=DUPLICATES)
    site.deliver(asking())
    written = {path.name for path in site.mailbox().glob("doorstep-state/v1/*")}
    assert written >= {RECORDS[kind] for kind in ("mdn", "slot", "duplicate")}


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
