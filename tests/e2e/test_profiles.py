"""Each shipped profile against slapd, with entries in the likeness of its product."""

import collections
import os
import re
import time

import pytest

from harness.entries import BASE, entry, foreign_slapd
from harness.machine import ROOT
from harness.site import message

Product = collections.namedtuple("Product", "entries results quota", defaults=[None])
DISABLED, UNKNOWN, HELD = "5.2.1", "5.1.1", "4.2.1"
OUT = "far@example.net"
ANN, BOB = "ann@example.com", "bob@example.com"


def iredmail(root):
    def user(name, *services, **attributes):
        return entry(f"mail={name}@example.com", "inetOrgPerson", "mailUser", **{
            "uid": name, "accountStatus": "active", "enabledService": ["mail", "deliver", *services],
            "homeDirectory": f"{root}/var/vmail/vmail1/example.com/{name.title()}-2026/", **attributes})

    ann, bob = (f"/var/vmail/vmail1/example.com/{name}-2026/Maildir" for name in ("ann", "bob"))
    return Product([
        user("ann", "shadowaddress", shadowAddress="alias@example.com", mailQuota=1 << 30, mailboxFolder="Maildir",
             mailboxFormat="maildir", memberOfGroup="team@example.com", mailForwardingAddress=OUT),
        user("bob", shadowAddress="unused@example.com", memberOfGroup="team@example.com"),
        user("fwd", "forward", mailForwardingAddress=[OUT, "fwd@example.com"]),
        user("off", accountStatus="disabled"), user("shut", domainStatus="disabled"),
        user("idle", enabledService="mail"),
        user("dbox", mailboxFormat="mdbox"),
        entry("mail=team@example.com", "mailList", accountStatus="active", enabledService=["mail", "deliver"]),
        entry("memberOfGroup=team@example.com", "mailExternalUser", accountStatus="active",
              mail=[OUT, "x@example.org"]),
        entry("mail=info@example.com", "mailAlias", accountStatus="active", enabledService=["mail", "deliver"],
              mailForwardingAddress=[ANN, "team@example.com"]),
        entry("mail=@other.example", "inetOrgPerson", "mailUser", accountStatus="active", mailForwardingAddress=BOB),
        entry("domainName=example.com", "mailDomain", accountStatus="active", domainAliasName="alias.example"),
    ], {"ann": [ann], "alias": [ann], "bob": [bob], "unused": UNKNOWN, "off": DISABLED, "shut": DISABLED,
        "idle": DISABLED,
        "dbox": HELD, "fwd": [ann.replace("ann", "fwd"), OUT], "team": [ANN, BOB, OUT, "x@example.org"],
        "info": [ANN, BOB, OUT, "x@example.org"], "bob@alias.example": [bob], "who@alias.example": UNKNOWN,
        "any@other.example": [BOB], OUT: UNKNOWN}, 1 << 30)


def postfix_book(root):
    def user(name, **attributes):
        return entry(f"uid={name}", "inetOrgPerson", "PostfixBookMailAccount", **{
            "mail": f"{name}@example.com", "mailEnabled": "TRUE", "mailHomeDirectory": f"{root}/srv/mail/{name}",
            "mailStorageDirectory": f"maildir:{root}/srv/mail/{name}/Maildir/", **attributes})

    return Product([
        user("ann", mailAlias="alias@example.com", mailQuota=2048, mailGroupMember="team@example.com",
             mailForwardingAddress=OUT),
        user("bob", mailGroupMember="team@example.com", mailStorageDirectory=f"{root}/srv/mail/b"),
        user("off", mailEnabled="FALSE", mailGroupMember="team@example.com", mailAlias="alias@example.com"),
    ], {"ann": ["/srv/mail/ann/Maildir"], "alias": ["/srv/mail/ann/Maildir"], "bob": ["/srv/mail/b"], "off": DISABLED,
        "team": [ANN, BOB]}, 2 << 20)


def yunohost(root):
    def user(name, **attributes):
        return entry(f"uid={name}", "inetOrgPerson", "mailAccount", **{
            "mail": f"{name}@example.com", "maildrop": name, "mailuserquota": 0,
            "permission": [f"cn={name}.main,ou=permission,{BASE}" for name in ("ssh", "mail")], **attributes})

    return Product([
        user("ann", mail=[ANN, "alias@example.com"], mailuserquota="500M"), user("bob"),
        user("fwd", maildrop=["fwd", OUT]), user("cy", mail="c.ray@other.example"),
        user("off", permission=f"cn=ssh.main,ou=permission,{BASE}"),
        entry("cn=team", "groupOfNamesYnh", "posixGroup", gidNumber=4000, mail="team@example.com",
              memberUid=["ann", "bob"]),
    ], {"ann": ["/var/mail/ann"], "alias": ["/var/mail/ann"], "off": DISABLED, "fwd": ["/var/mail/fwd", OUT],
        "cy": ["/var/mail/cy"], "c.ray@other.example": ["/var/mail/cy"], "team": [ANN, BOB]}, 500 << 20)


def univention(root):
    def user(name, **attributes):
        return entry(f"uid={name}", "inetOrgPerson", "univentionMail", **{
            "mailPrimaryAddress": f"{name.title()}@Example.com", "univentionMailHomeServer": "mail.example.com",
            "mailForwardCopyToSelf": 0, **attributes})

    def path(name):
        return f"/var/spool/dovecot/private/example.com/{name}/Maildir"

    return Product([
        user("ann", mailAlternativeAddress="alias@example.com", univentionMailUserQuota=100), user("bob"),
        user("fwd", mailForwardAddress=OUT), user("both", mailForwardAddress=OUT, mailForwardCopyToSelf=1),
        entry("cn=team", "univentionMailList", mailPrimaryAddress="team@example.com", univentionMailMember=[ANN, OUT]),
    ], {"ann": [path("ann")], "alias": [path("ann")], "fwd": [OUT], "both": [path("both"), OUT], "team": [ANN, OUT]},
        100 << 20)


def fusiondirectory(root):
    def user(name, mode, **attributes):
        return entry(f"uid={name}", "inetOrgPerson", "gosaMailAccount", mail=f"{name}@example.com",
                     gosaMailDeliveryMode=mode, **attributes)

    now = int(time.time())
    away = {"gosaVacationMessage": "Away.", "gosaVacationStart": now - 9000, "gosaVacationStop": now + 9000}
    return Product([
        user("ann", "[L]", gosaMailAlternateAddress="alias@example.com", gosaMailQuota=10, **away), user("bob", "[I]"),
        user("fwd", "[LI ]", gosaMailForwardingAddress=OUT), user("both", "[]", gosaMailForwardingAddress=OUT),
        user("away", "[VL]", **away), user("back", "[V]", **{**away, "gosaVacationStop": now - 60}),
        entry("cn=team", "groupOfNames", "fdGroupMail", mail="team@example.com", member=[f"uid=ann,{BASE}"],
              memberUid="bob"),
        entry("cn=found", "groupOfURLs", "gosaMailAccount", mail="found@example.com", gosaMailDeliveryMode="[L]",
              memberURL=f"ldap:///{BASE}??sub?(uid=bob)"),
    ], {"ann": ["/var/vmail/ann/Maildir"], "alias": ["/var/vmail/ann/Maildir"], "bob": ["/var/vmail/bob/Maildir"],
        "fwd": [OUT], "both": ["/var/vmail/both/Maildir", OUT], "away": ["/var/vmail/away/Maildir", "reply"],
        "back": ["/var/vmail/back/Maildir"], "team": [ANN, BOB], "found": [BOB]}, 10 << 20)


def nethserver(root):
    return Product([
        entry("uid=Ann", "inetOrgPerson", "posixAccount"),
        entry("cn=Bob Ray", "user", sAMAccountName="Bob", userAccountControl=66048),
        entry("cn=Off", "user", sAMAccountName="off", userAccountControl=66050),
    ], {"ann": ["/var/lib/vmail/ann/Maildir"], "BOB+x@other.example": ["/var/lib/vmail/bob/Maildir"], "off": DISABLED,
        "who": UNKNOWN})


def freeipa(root):
    return Product([
        entry("uid=ann", "person", mail=[ANN, "alias@example.com"], nsAccountLock="FALSE"),
        entry("uid=bob", "person", mail=BOB),
        entry("uid=off", "person", mail="off@example.com", nsAccountLock="TRUE"),
        entry("cn=inner", "groupOfNames", member=[f"uid={name},{BASE}" for name in ("ann", "bob", "off")]),
        entry("cn=team", "groupOfNames", mail="team@example.com", member=[f"uid=ann,{BASE}", f"cn=inner,{BASE}"]),
    ], {"ann": ["/var/vmail/ann"], "alias": ["/var/vmail/ann"], "off": DISABLED, "team": [ANN, BOB]})


def active_directory(root):
    def user(name, **attributes):
        return entry(f"cn={name}", "person", "user", **{
            "sAMAccountName": name.title(), "mail": f"{name}@example.com", "userAccountControl": 66048, **attributes})

    return Product([
        user("ann", proxyAddresses=[f"SMTP:{ANN}", "smtp:alias@example.com", "SIP:sip@example.com"]),
        user("bob", targetAddress=f"SMTP:{BOB}"), user("off", userAccountControl=4260354),
        user("fwd", altRecipient=f"cn=far,{BASE}"),
        user("both", altRecipient=f"cn=ann,{BASE}", deliverAndRedirect="TRUE"),
        user("moved", targetAddress=f"SMTP:{OUT}", proxyAddresses=f"smtp:{OUT}"),
        user("room", userAccountControl=514, msExchRecipientTypeDetails=16),
        entry("cn=pc", "person", "user", "computer", sAMAccountName="PC$", mail="pc@example.com"),
        entry("cn=far", "person", "contact", mail=OUT),
        entry("cn=known", "person", "contact", mail="k@example.net",
              proxyAddresses=["SMTP:k@example.net", "smtp:known@example.com"]),
        entry("cn=inner", "group", sAMAccountName="inner",
              member=[f"cn={name},{BASE}" for name in ("ann", "bob", "far")]),
        entry("cn=team", "group", sAMAccountName="team", mail="team@example.com",
              member=[f"cn={name},{BASE}" for name in ("ann", "off", "inner")]),
        entry("cn=none", "group", sAMAccountName="none", mail="none@example.com"),
    ], {"ann": ["/var/vmail/ann"], "alias": ["/var/vmail/ann"], "sip": UNKNOWN, "bob": ["/var/vmail/bob"],
        "off": DISABLED, "known": ["k@example.net"], "room": ["/var/vmail/room"], "pc": UNKNOWN,
        "fwd": [OUT], "both": ["/var/vmail/both", ANN], "moved": [OUT], "team": [ANN, BOB, OUT], "none": "4.3.5"})


def ldap_account_manager(root):
    def user(name, **attributes):
        return entry(f"uid={name}", "inetOrgPerson", "inetLocalMailRecipient",
                     **{"mailLocalAddress": f"{name}@example.com", **attributes})

    return Product([
        user("ann", mailLocalAddress=[ANN, "alias@example.com"], mailRoutingAddress="ann"), user("bob"),
        user("fwd", mailRoutingAddress=OUT), user("old", mailRoutingAddress="bob"),
        entry("cn=inner", "nisMailAlias", rfc822MailMember=["bob", "ann"]),
        entry("cn=team", "nisMailAlias", rfc822MailMember=["ann", "inner", OUT]),
        entry("cn=all", "nisMailAlias", rfc822MailMember=[BOB, "inner@example.com", "all2@example.com"]),
        entry("cn=all2", "nisMailAlias", rfc822MailMember=["all@example.com", "inner@example.net"]),
    ], {"ann": ["/var/vmail/ann"], "alias": ["/var/vmail/ann"], "fwd": [OUT], "old": [BOB], "team": [ANN, BOB, OUT],
        "all": [ANN, BOB, "inner@example.net"]})


def lldap(root):
    return Product([
        entry("uid=a1", "person", mail="Ann@example.com"), entry("uid=b1", "person", mail=BOB),
        entry("uid=c1", "person"),
        entry("cn=team", "groupOfUniqueNames", mail="team@example.com",
              uniqueMember=[f"uid={name},{BASE}" for name in ("a1", "b1", "c1")]),
    ], {"ann": ["/var/vmail/ann"], "team": ["Ann@example.com", BOB]})


def authentik(root):
    def user(name, active):
        return entry(f"cn={name}", "user", uid=name.encode().hex(), mail=f"{name}@example.com", ak_active=active)

    return Product([
        user("ann", "TRUE"), user("bob", "true"), user("off", "FALSE"),
        entry("cn=team", "group", "groupOfUniqueNames", mail="team@example.com",
              member=[f"cn={name},{BASE}" for name in ("ann", "bob", "off")]),
    ], {"ann": ["/var/vmail/ann"], "off": DISABLED, "team": [ANN, BOB]})


PRODUCTS = {make.__name__.replace("_", "-"): make for make in (
    iredmail, postfix_book, yunohost, univention, fusiondirectory, nethserver, freeipa, active_directory,
    ldap_account_manager, lldap, authentik)}


def move_mailboxes(site, name, root):
    """Puts the profile's own paths below a scratch folder."""
    for key, template in re.findall(r"(?m)^(home|path) = (.*)", (ROOT / f"config/profiles/{name}.conf").read_text()):
        site.configure(**{f"mailbox_{key}": re.sub(r"(^| )/", rf"\1{root}/", template)})


def result(site, root, name):
    """The mailboxes and addresses that mail goes to, or the status."""
    files, sent = set(site.message_files()), len(site.sent())
    outcome = site.attempt(message(To=name), "-e", to=name)
    if outcome.code != 0:
        return outcome.status
    mailboxes = [f"/{path.parent.parent.relative_to(root)}" for path in set(site.message_files()) - files]
    return sorted(mailboxes + [address if mail.message["Auto-Submitted"] is None else "reply"
                               for mail in site.sent()[sent:] for address in mail.recipients])


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_profile_serves_its_product_as_it_is(plain_site, start, name):
    root = plain_site.folder / "mail"
    product = PRODUCTS[name](root)
    plain_site.use(start(foreign_slapd, "".join(product.entries)), site_profile=name,
                   mailbox_user="nobody" if os.geteuid() == 0 else None)
    move_mailboxes(plain_site, name, root)
    assert {address: result(plain_site, root, address if "@" in address else f"{address}@example.com")
            for address in product.results} == product.results
    assert plain_site.json("quota", ANN)[1]["bytes_limit"] == product.quota
    findings = plain_site.json("check", "--entries")[1]
    assert [fault["detail"] for fault in findings["faults"] if not fault["detail"].startswith("cn=none")] == []
    assert "schema" not in [warning["check"] for warning in findings["warnings"]]


def test_the_sites_own_keys_come_before_the_profiles(plain_site):
    plain_site.ldif.write_text("".join(iredmail("").entries))
    plain_site.configure(site_profile="iRedMail", attributes_address="mail", mailbox_path="mail/{uid}")
    plain_site.deliver(to=ANN)
    assert plain_site.only_stored("ann") and plain_site.attempt(to="alias@example.com").code == 67


def test_every_profile_loads_and_a_mistyped_name_lists_them(plain_site):
    names = sorted(path.stem for path in (ROOT / "config/profiles").iterdir())
    for name in names:
        passed = plain_site.json("check", "-o", f"site.profile={name}")[1]["passed"]
        assert passed[0]["detail"] == "every key is known and valid"
    plain_site.configure(site_profile="../profiles/iredmail")
    assert set(names) >= set(PRODUCTS) and ", ".join(names) in plain_site.defers("site.profile").output
