"""Who may write: the rules, every way in, moderation, and that nobody is told who should not be."""

import collections
import re

import pytest

from harness.cases import cases
from harness.far_end import OUTSIDE, handed_over, mailboxes
from harness.ldap_proxy import LdapProxy
from harness.machine import free_port, require_root
from harness.postfix import Postfix, listener, snippet
from harness.service import Service
from harness.site import SENDER, ldif_entry, logged, message, parse

BASE = "dc=example,dc=com"
ANN, BOB, TEAM = "ann@example.com", "bob@example.com", "team@example.com"
OWN_MTA = b"Received: from pc (pc.example.org [192.0.2.1])\n\tby mail.example.com (Postfix) with %s id 1\n"
SPAM = message("X-Spam-Flag: YES")


@pytest.fixture
def site(plain_site):
    plain_site.configure(site_domains="example.com", site_alias_domains="old.test=example.com")
    for name, attributes in {
        "ann": {"mailLocalAddress": [ANN, "a.n@example.com"], "ou": "sales"}, "bob": {},
        "cy": {"mailForwardingAddress": "private@example.net"}, "off": {"doorstepStatus": "disabled"},
        "inner": {"mgrpRFC822MailMember": [f"uid=ann,{BASE}", "cy", "off", "far@example.net"]},
        "outer": {"mgrpRFC822MailMember": "inner@old.test"},
        "dynamic": {"mgrpRFC822MailMember": f"ldap:///{BASE}??sub?(ou=sales)", "objectClass": [
            "groupOfURLs", "inetLocalMailRecipient"]},
    }.items():
        plain_site.user(name, **attributes)
    return plain_site


def team(site, *members, **rules):
    site.user("team", mgrpRFC822MailMember=list(members) or ["joe@example.com", "inner@example.com"], **rules)


def ask(service, sender, recipient=TEAM, **more):
    client = service.connect("policy")
    lines = {"request": "smtpd_access_policy", "sender": sender, "recipient": recipient, **more}
    client.socket.sendall("".join(f"{name}={value}\n" for name, value in lines.items()).encode() + b"\n")
    answer = client.lines.readline().decode().strip().removeprefix("action=")
    client.close()
    return answer


def at_rcpt(service, sender, recipient=TEAM, parameters=""):
    client = service.lmtp()
    client.ask(f"MAIL FROM:<{sender}>{parameters}")
    reply = client.ask(f"RCPT TO:<{recipient}>")
    client.close()
    return reply


@cases("value, may, may_not", {
    "an address": ("mailto:Far@example.net", ["far@example.net", "far+x@example.net"], ["near@example.net", ""]),
    "tags": ("far@example.net", ["SRS0=hh=tt=example.net=far@relay.test", "prvs=123=far@example.net"], []),
    "a person's address": (ANN, ["a.n@example.com", "ann+x@old.test"], [BOB]),
    "a domain": ("example.net", ["a@EXAMPLE.net"], ["a@sub.example.net", "a@badexample.net"]),
    "with subdomains": (".example.net", ["a@example.net", "a@b.c.example.net"], ["a@badexample.net"]),
    "only subdomains": ("*.example.net", ["a@b.example.net"], ["a@example.net"]),
    "in Unicode": ("bücher.test", ["a@xn--bcher-kva.test"], ["a@bucher.test"]),
    "a person's DN": (f"UID=ann, {BASE}", ["a.n@example.com"], [BOB]),
    "as a URL": (f"ldap:///uid=%61nn,{BASE}", [ANN], [BOB]),
    "a search": (f"ldap:///{BASE}??sub?(ou=sales)", [ANN], [BOB, "far@example.net"]),
    "a nested group": (f"uid=outer,{BASE}", ["a.n@example.com", "cy@example.com", "far@example.net"],
                       [BOB, "private@example.net", "off@example.com"]),
    "a dynamic group": ("dynamic@example.com", [ANN], [BOB]),
    "its own DN": (f"uid=team,{BASE}", ["joe@example.com", ANN], [BOB, TEAM, SENDER]),
    "members": ("Members", ["joe@example.com", ANN], [BOB, TEAM]),
    "internal": ("internal", [BOB, "x@old.test"], [SENDER]),
})
def test_all_ways_of_asking_agree_about(site, start, value, may, may_not):
    team(site, mgrpAllowedBroadcaster=value)
    site.user("denying", mgrpRFC822MailMember=["joe@example.com", "inner@example.com"], mgrpAllowedBroadcaster="*",
              mgrpDisallowedBroadcaster=value.replace("team", "denying"))
    service = start(Service, site)
    for sender in may + may_not:
        expected = "2.0.0" if sender in may else "5.7.1"
        assert (site.attempt(None, "-e", to=TEAM, sender=sender).status or "2.0.0") == expected, sender
        assert site.json("explain", "-e", "-f", sender, "-d", TEAM)[1]["result"]["status"] == expected, sender
        assert ask(service, sender)[:9] == ("DUNNO" if sender in may else "550 5.7.1"), sender
        assert at_rcpt(service, sender)[:3] == ("250" if sender in may or not sender else "550"), sender
        assert (ask(service, sender, "denying@example.com") == "DUNNO") == (sender not in may), sender


@cases("rules", {
    "allowed": {"mgrpAllowedBroadcaster": ["no such thing", "membres"]}, "denied": {"mgrpDisallowedDomain": "a b"},
    "moderators": {"mgrpModerator": "example.org"}, "a login": {"mgrpBroadcasterPolicy": "PASSWORD_REQUIRED"},
    "a DN that is gone": {"mgrpAllowedBroadcaster": f"uid=gone,{BASE}"},
    "a moderator who is gone": {"mgrpModerator": f"uid=gone,{BASE}"}})
def test_a_rule_without_a_good_value_defers(site, rules):
    team(site, **rules)
    site.defers("directory entry", to=TEAM)
    assert not site.sent() and site.run("check", "--entries").code == 1


def test_a_bad_value_beside_a_good_one_is_passed_over(site):
    team(site, mgrpAllowedBroadcaster=["a b", SENDER])
    assert "warning" in logged(site.deliver(to=TEAM))
    site.refuses("5.7.1", to=TEAM, sender=BOB)


def test_the_refusal_is_in_the_entrys_words_and_is_logged_and_counted(site, start):
    team(site, mgrpAllowedDomain="example.com", mgrpMsgRejectText="Staff only.$Ask Jörg.\r\naction=OK")
    site.configure(serve_metrics=f"127.0.0.1:{free_port()}")
    service = start(Service, site)
    assert re.fullmatch(r"550 5.7.1 Staff only. Ask Jorg.\W+action=OK", ask(service, SENDER))
    assert logged(next(line for line in service.daemon.said().splitlines() if "policy=" in line))["from"] == SENDER
    client = service.connect("metrics")
    client.socket.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    assert b'policy_refusals_total{status="5.7.1"} 1' in client.lines.read()


@cases("data, arguments, environment, may", {
    "nothing": (message(), [], {}, False),
    "the flag": (message(), ["--sasl-username=ann"], {}, True),
    "an empty flag": (message(), ["--sasl-username="], {}, False),
    "the environment": (message(), [], {"SASL_USERNAME": "ann"}, True),
    "the MTA's field": (OWN_MTA % b"ESMTPSA" + message(), [], {}, True),
    "a field below that": (OWN_MTA % b"ESMTPS" + OWN_MTA % b"ESMTPSA" + message(), [], {}, False),
    "another host's field": (b"Received: from a by b.example.org with ESMTPSA\n" + message(), [], {}, False),
    "a recipient that says so": (OWN_MTA % b'ESMTP id 1 for <"a with ESMTPSA "@b>' + message(), [], {}, False),
    "a trusted result": (message("Authentication-Results: mx; auth=pass smtp.auth=ann"), [], {}, True),
    "another result": (message("Authentication-Results: other; auth=pass smtp.auth=ann"), [], {}, False),
})
def test_a_login_is_known_from(site, data, arguments, environment, may):
    site.configure(site_trusted_authserv_ids="mx")
    team(site, mgrpBroadcasterPolicy="AUTH_REQ")
    assert site.attempt(data, "-e", *arguments, to=TEAM, env=environment).code == (0 if may else 77)


def test_the_policy_socket_knows_a_login_and_rcpt_waits_for_the_message(site, start):
    team(site, mgrpBroadcasterPolicy="AUTH_REQ")
    site.user("alias", mailRoutingAddress=TEAM)
    service = start(Service, site)
    assert [ask(service, ANN, "alias+x@old.test", sasl_username=name)[:5] for name in ("", "ann")] == ["550 5", "DUNNO"]
    assert [service.lmtp().deliver(OWN_MTA % way + message(), recipient=f"<{TEAM}>")[:3]
            for way in (b"ESMTP", b"ESMTPA")] == ["550", "250"]


def run_mta(site, address, sender, data=None, *arguments):
    """Plays the MTA. Returns the copies, and who was told of a failure."""
    queue, told = [(sender, address, data or message(), arguments)], []
    before = mailboxes(site)
    for sender, recipient, data, arguments in queue:
        if not recipient.endswith(("@example.com", "@old.test")):
            told += [recipient] * (sender == "")
            continue
        sent = len(site.sent())
        result = site.attempt(data, "-e", *arguments, to=recipient, sender=sender)
        assert result.code in (0, 77), result.output
        told += [sender] * (result.code == 77)
        queue += [(mail.sender.strip("<>"), *mail[1:], ()) for mail in handed_over(site, sent)]
    return set(mailboxes(site) - before), told


WAYS = {"a detail": ("team+x@example.com", {}), "an alias domain": ("team@old.test", {}),
        "an alias": ("way@example.com", {"mailRoutingAddress": TEAM}),
        "a member's forward": ("way@example.com", {"mailForwardingAddress": TEAM}),
        "a member's redirect": ("way@example.com", {"mailSieveRuleSource": 'require "editheader"; '
                                                    f'addheader "To" "x@example.com"; redirect "{TEAM}";'}),
        "an open group": ("way@example.com", {"mgrpRFC822MailMember": f"uid=team,{BASE}", "mgrpErrorsTo": BOB})}


@cases("address, way", WAYS)
@pytest.mark.parametrize("forward_sender", ["original", "recipient"])
def test_the_first_sender_is_judged_and_told_on_the_way_through(site, address, way, forward_sender):
    site.configure(outbound_forward_sender=forward_sender)
    site.user("way", **way)
    team(site, "joe@example.com", mgrpAllowedBroadcaster=["way@example.com", BOB, "friend@example.org"])
    assert run_mta(site, address, SENDER) == (set(), [SENDER])
    team(site, "joe@example.com", mgrpAllowedBroadcaster="friend@example.org", mgrpBroadcasterPolicy="AUTH_REQ")
    assert run_mta(site, address, "friend@example.org") == (set(), ["friend@example.org"])
    assert run_mta(site, address, "friend@example.org", None, "--sasl-username=friend") == ({"joe"}, [])


def test_the_others_get_it_and_the_sender_is_told_once(site):
    team(site, "joe@example.com", mgrpAllowedBroadcaster="members")
    site.user("bob", mailForwardingAddress=TEAM, mailDeliveryOption="mailbox")
    site.user("all", mgrpRFC822MailMember=[TEAM, ANN, BOB])
    assert run_mta(site, "all@example.com", SENDER) == ({"ann", "bob"}, [SENDER])


@cases("forge", {
    "on other content": lambda raw: raw.replace(b"Hello", b"Buy"),
    "from outside": lambda raw: OWN_MTA % b"ESMTP" + raw,
    "with another name": lambda raw: raw.replace(b"unknown", b"login")})
def test_a_trace_field_lends_nobody_its_sender(site, forge):
    site.user("all", mgrpRFC822MailMember=TEAM, mgrpErrorsTo=BOB)
    team(site, "joe@example.com", mgrpAllowedBroadcaster=ANN)
    site.deliver(to="all@example.com", sender=ANN)
    assert site.attempt(forge(site.only_sent().raw), "-e", to=TEAM).status == "5.7.1" and site.only_sent()


def test_rcpt_does_not_take_a_return_path_for_the_sender(site, start):
    site.user("all", mgrpRFC822MailMember=TEAM, mgrpErrorsTo="mailto:owner@example.org")
    team(site, mgrpAllowedBroadcaster=ANN)
    service = start(Service, site)
    assert [at_rcpt(service, name)[:3] for name in ("owner@example.org", "other@example.org")] == ["250", "550"]


def test_the_sites_own_reports_reach_a_closed_mailbox_and_other_null_senders_do_not(site):
    site.user("ann", mgrpAllowedBroadcaster="internal", mgrpBroadcasterPolicy="AUTH_REQ")
    site.refuses("5.2.1", to="off@example.com", sender=ANN)
    report = site.only_sent().raw
    assert site.attempt(OWN_MTA % b"ESMTP" + report, "-e", to=ANN, sender="").status == "5.7.1"
    assert site.attempt(None, "-e", to=ANN, sender="").status == "5.7.1"
    site.deliver(b"Received: by mail.example.com (Postfix, from userid 8) id 1\n" + report, to=ANN, sender="")


@cases("resent", {"as it is": b"", "with Resent-From": b"Resent-From: bob@example.com\n"})
@cases("settings", {"by default": {}, "once": {"defaults_copies": "once", "outbound_forward_sender": "recipient"}})
def test_a_moderator_gets_the_mail_and_resends_it(site, resent, settings):
    site.configure(**settings)
    team(site, "joe@example.com", ANN, mgrpAllowedBroadcaster="members", mgrpModerator=f"ldap:///uid=bob,{BASE}",
         mgrpDisallowedDomain="example.net", mailAutoReplyText="Thanks.")
    assert run_mta(site, TEAM, "x" + OUTSIDE) == (set(), ["x" + OUTSIDE])
    assert run_mta(site, TEAM, SENDER, message(To=TEAM)) == ({"bob"}, [])
    held = site.only_stored("bob")
    assert parse(held)["X-Moderated-For"] == TEAM
    assert run_mta(site, TEAM, SENDER, resent + held) == (set(), [SENDER])
    assert run_mta(site, TEAM, BOB, resent + held) == ({"joe", "ann", "bob"}, [])
    assert b"Thanks." in site.stored("bob")[1]


def test_one_who_has_moved_is_refused_with_the_new_address(site, start):
    site.user("off", doorstepStatus="disabled", doorstepMovedTo="new@example.net")
    site.user("alias", mailRoutingAddress="off@example.com")
    service = start(Service, site)
    assert "new@example.net" in site.refuses("5.1.6", to="off@example.com")
    for reply in ask(service, SENDER, "alias@example.com"), at_rcpt(service, SENDER, "off@example.com"):
        assert reply[4:].startswith("5.1.6") and "new@example.net" in reply


def test_a_large_closed_group_costs_the_policy_socket_a_few_searches(plain_site, slapd, start):
    names = [f"many{number}" for number in range(1200)]
    slapd.change("".join(ldif_entry(name) for name in names))
    slapd.user("team", mgrpRFC822MailMember=[f"uid={name},{BASE}" for name in names], mgrpAllowedBroadcaster="members")
    proxy = start(LdapProxy, slapd)
    plain_site.use(slapd, directory_uri=proxy.uri)
    service = start(Service, plain_site)
    for sender, answer in ("many77@example.com", "DUNNO"), ("joe@example.com", "550 5"), (SENDER, "550 5"):
        before = len(proxy.filters)
        assert ask(service, sender)[:5] == answer
        assert len(proxy.filters) - before <= 16 and max(map(len, proxy.filters[before:])) < 2000


@cases("attributes, found", {
    "Exchange's rule": ({"authOrig": f"uid=ann,{BASE}"}, "authOrig restricts"),
    "a rule that is off": ({"msExchRequireAuthToSendTo": "FALSE"}, None),
    "a rule that is obeyed": ({"mgrpAllowedDomain": "example.com"}, None),
    "a script": ({"mailSieveRuleSource": "discard;"}, "never runs")})
def test_check_names_what_is_not_obeyed(site, attributes, found):
    team(site, **attributes)
    details = [warning["detail"] for warning in site.json("check", "--entries")[1]["warnings"]
               if warning["check"] in ("senders", "sieve")]
    assert [found in detail for detail in details] == ([True] if found else [])


@cases("profile, entries, may, may_not", {
    "Active Directory": ("active-directory", {
        "ann": ("user", {"mail": ANN}), "bob": ("user", {"mail": BOB}), "cy": ("user", {"mail": "cy@example.com"}),
        "staff": ("group", {"member": [f"uid=ann,{BASE}", f"uid=bob,{BASE}"]}),
        "team": ("group", {"mail": TEAM, "member": f"uid=cy,{BASE}", "dLMemSubmitPerms": f"uid=staff,{BASE}",
                           "unauthOrig": f"uid=bob,{BASE}"})}, [ANN], [BOB, "cy@example.com", SENDER]),
    "iRedMail": ("iredmail", {
        "ann": ("mailUser", {"mail": ANN, "memberOfGroup": TEAM, "enabledService": ["mail", "deliver"]}),
        "far": ("mailExternalUser", {"mail": "far@example.net", "memberOfGroup": TEAM}),
        "team": ("mailList", {"mail": TEAM, "accessPolicy": "membersOnly", "listAllowedUser": "*@friends.test",
                              "enabledService": ["mail", "deliver"]})},
                 [ANN, "far@example.net", "a@friends.test"], [BOB, TEAM, SENDER]),
    "Univention": ("univention", {
        "ann": ("univentionMail", {"mailPrimaryAddress": ANN}),
        "team": ("univentionMailList", {"mailPrimaryAddress": TEAM, "univentionMailMember": BOB,
                                        "univentionAllowedEmailUsers": f"uid=ann,{BASE}"})}, [ANN], [BOB]),
})
def test_a_profile_obeys_the_rules_of(plain_site, profile, entries, may, may_not):
    plain_site.configure(site_profile=profile)
    for name, (kind, attributes) in entries.items():
        plain_site.user(name, objectClass=kind, mailLocalAddress=None, accountStatus="active", **attributes)
    assert [plain_site.attempt(None, "-e", to=TEAM, sender=sender).code for sender in may + may_not] == (
        [0] * len(may) + [77] * len(may_not))


# No backscatter


@cases("script, is_early", {
    "files spam": ('fileinto "Junk";', True), "discards": ("discard;", True), "is broken": ("no such;", True),
    "has a rule that is off": ('if false { redirect "a@example.net"; }', True),
    "files by a variable": ('fileinto "${1}";', False), "files in the trash": ('fileinto "Trash";', False),
    "files in a public folder": ('fileinto "Public/A";', False), "redirects": ('redirect "a@example.net";', False),
    "includes one that redirects": ('include :global "on";', False), "pipes": ('pipe "p";', False)})
@pytest.mark.parametrize("key", ["sieve_before", "sieve_default"])
def test_a_full_mailbox_is_refused_early_or_not_if_a_script(site, start, script, is_early, key):
    (site.folder / "on.sieve").write_text('redirect "a@example.net";')
    (site.folder / "s.sieve").write_text('require ["fileinto", "variables", "include", "vnd.dovecot.pipe"];'
                                         f'if header :matches "X" "*" {{ {script} }}')
    site.configure(**{key: "s.sieve"}, sieve_global=".", quota_ignore="Trash", folders_public="Public/=mail/public")
    site.user("joe", mailQuota="10")
    service = start(Service, site)
    assert (ask(service, SENDER, "joe@example.com")[:9] == "552 5.2.2") == is_early
    assert (at_rcpt(service, SENDER, "joe@example.com")[:9] == "552 5.2.2") == is_early


def test_a_groups_size_limit_is_refused_early(site, start):
    team(site, mgrpMsgMaxSize=1000)
    service = start(Service, site)
    assert [ask(service, SENDER, size=size)[:9] for size in (1050, 5000)] == ["DUNNO", "552 5.2.3"]
    assert at_rcpt(service, SENDER, parameters=" SIZE=5000")[:9] == "552 5.2.3"
    site.refuses("5.2.3", message(body="x" * 1000), to=TEAM)


@cases("name", {name: name for name in ("full", "off", "nobody", "team", "screened", "rejects")})
@cases("data", {"spam": SPAM, "forged": message(f"Authentication-Results: mx; spf=fail smtp.mailfrom={SENDER}")})
def test_what_cannot_be_delivered_is_dropped_if_it_is(site, start, data, name):
    (site.folder / "s.sieve").write_text(
        'require ["envelope", "fileinto"]; if envelope "to" "screened@example.com" { fileinto "Junk"; }')
    site.configure(report_spam="drop", site_trusted_authserv_ids="mx", sieve_before="s.sieve",
                   sieve_before_forwarding="yes")
    team(site, mgrpAllowedDomain="example.com")
    site.user("full", mailQuota="10")
    site.user("screened", mgrpRFC822MailMember=ANN)
    site.user("rejects", mailSieveRuleSource='require "reject"; reject "no";')
    address, service = f"{name}@example.com", start(Service, site)
    for arguments in ["-e"], ["--notify", "success,failure"]:
        assert logged(site.deliver(data, *arguments, to=address))["dropped"].startswith('"5.')
    assert [service.lmtp().deliver(mail, recipient=f"<{address}>")[0] for mail in (data, message())] == ["2", "5"]
    assert site.attempt(None, "-e", to=address).code in (67, 77)
    assert not site.sent() and not site.message_files()


def test_by_default_spam_is_bounced(site):
    site.refuses("5.2.1", SPAM, to="off@example.com")


@cases("errors_to, expected", {"nothing": (None, SENDER), "a DN": (f"uid=ann,{BASE}", "a.n@example.com"),
                               "a DN that is gone": (f"uid=gone,{BASE}", SENDER), "the group": (TEAM, SENDER)})
def test_a_groups_bounces_never_go_to_the_group_if_errors_to_is(site, errors_to, expected):
    site.configure(outbound_forward_sender="recipient")
    site.user("ann", mailLocalAddress="a.n@example.com")
    team(site, "joe@example.com", "far@example.net", mgrpErrorsTo=errors_to)
    site.user("way", mailForwardingAddress=TEAM)
    run_mta(site, "way@example.com", SENDER)
    assert [sent.sender for sent in site.sent()] == ["way@example.com", expected]


@pytest.mark.parametrize("way", ["lmtp", "pipe", "mailbox_command"])
def test_through_postfix_the_sink_shows_who_got_what_and_who_was_told(site, start, way):
    require_root()
    team(site, "joe@example.com", mgrpAllowedBroadcaster="friend@example.org")
    site.user("all", mgrpRFC822MailMember=[TEAM, ANN], mgrpErrorsTo="owner@example.org")
    site.user("news", mgrpRFC822MailMember=[ANN, BOB], mgrpModerator=BOB)
    site.user("staff", mgrpRFC822MailMember=ANN, mgrpBroadcasterPolicy="AUTH_REQ")
    ports, command = (free_port(), free_port()), f"doorstep -c {site.config}"
    main = {"lmtp": snippet("lmtp-main.cf").replace("2424", str(ports[0])), "pipe": snippet("pipe-main.cf"),
            "mailbox_command": snippet("mailbox-command.cf").replace("bin/doorstep", f"bin/{command}")
            + "mydestination = example.com\n"}[way]
    postfix = start(Postfix, site.program, users="team all ann bob news staff off".split(), main=main + snippet(
        "policy-main.cf").replace("2425", str(ports[1])) + "virtual_mailbox_maps = static:senders/\n"
        "virtual_alias_maps = inline:{hidden@example.net=staff@example.com, gone@example.net=off@example.com}\n",
        master=listener(site) + snippet("pipe-master.cf").replace("doorstep -f", f"{command} -f"))
    site.configure(serve_lmtp=f"127.0.0.1:{ports[0]}", serve_policy=f"127.0.0.1:{ports[1]}", report_spam="drop",
                   mailbox_user="61001:61001" if way != "mailbox_command" else None)
    start(Service, site)
    site.configure(directory_service=None)

    def send(sender, address, data):
        before, told = mailboxes(site), len(postfix.all_returned())
        postfix.send(sender, address, data)
        return [parse(raw)["Delivered-To"] for raw in postfix.all_returned()[told:]], mailboxes(site) - before

    with pytest.raises(Exception, match="5.7.1"):
        postfix.send(SENDER, TEAM, message())
    assert send(SENDER, "all@example.com", message()) == ([SENDER], collections.Counter(["ann"]))
    assert send("friend@example.org", "all@example.com", message()) == ([], collections.Counter(["ann", "joe"]))
    assert send(SENDER, "hidden@example.net", OWN_MTA % b"ESMTPSA" + message()) == ([SENDER], {})
    assert send(SENDER, "gone@example.net", SPAM) == ([], {})
    assert send(SENDER, "news@example.com", message()) == ([], {"bob": 1})
    resent = b"Resent-From: bob@example.com\n" + site.only_stored("bob")
    assert send(BOB, "news@example.com", resent) == ([], {"ann": 1})
