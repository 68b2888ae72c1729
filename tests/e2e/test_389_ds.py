"""The profile 389-ds and its schema, against the real server. One test, so that the server is made once."""

import re

from harness.directories import Ds389, fate, ldapi, ldif, modification, options, remedy
from harness.machine import ROOT, make_certificate

FAR = "far@example.net"
SCHEMA = ROOT / "config/schema"


def dn(name):
    return f"uid={name},ou=people,{Ds389.base}"


def at(name):
    return f"{name}@example.com"


def user(name, **attributes):
    classes = ["inetOrgPerson", "mailRecipient", "nsMessagingServerUser", "doorstepRecipient"]
    return ldif(dn(name), objectClass=classes, cn=name, sn=name, mail=at(name), **attributes)


def group(name, **attributes):
    return ldif(f"cn={name},ou=groups,{Ds389.base}", objectClass=["groupOfUniqueNames", "mailGroup"], mail=at(name),
                **attributes)


def the_schema_only_adds(server):
    def definitions():
        return set(server.inside("ldapsearch", "-x", "-LLL", *server.as_administrator, "-o", "ldif_wrap=no", "-s",
                                 "base", "-b", "cn=schema", "attributeTypes", "objectClasses").splitlines())

    before = definitions()
    server.change((SCHEMA / "389-ds.ldif").read_text())
    after = definitions()
    assert before < after
    ours = (SCHEMA / "netscape-mail.ldif").read_text() + (SCHEMA / "doorstep.ldif").read_text()
    known = "".join(after).lower()
    assert [name for name in re.findall(r"NAME ('\w+')", ours) if name.lower() not in known] == []


def populate(server):
    server.change("".join([
        user("ann", mailAlternateAddress=at("alias"), mailMessageStore="primary", mailQuota=-2, nsAccountLock="false"),
        user("bob", mailDeliveryOption="native", mailForwardingAddress=FAR, mailAutoReplyText="Old.", mailQuota=9000),
        user("fwd", mailDeliveryOption="forward", mailForwardingAddress=FAR),
        user("both", mailDeliveryOption=["forward", "mailbox"], mailForwardingAddress=FAR),
        user("held", mailDeliveryOption=["hold", "mailbox"], nsAccountLock="false"), user("off", nsAccountLock="true"),
        user("ours", doorstepStatus="disabled"), user("piped", mailDeliveryOption="program"),
        user("away", mailAutoReplyMode="vacation", mailAutoReplyText="Subject: Gone$From: x@y$$Back soon.$Ann"),
        user("noted", vacationStartDate="20200101000000Z", mailAutoReplyText="Note: away$$Ann"),
        group("team", uniqueMember=dn("ann"), mgrpRFC822MailMember=FAR, mgrpErrorsTo=f"ldap:///{dn('bob')}",
              mgrpDeliverTo=f"ldap:///{Ds389.base}??sub?(uid=bob)"),
        group("closed", uniqueMember=dn("bob"), mgrpAllowedBroadcaster=f"ldap:///{dn('ann')}")]))


def netscapes_values_are_obeyed(site):
    fates = {"ann": ["ann"], "alias": ["ann"], "bob": ["bob"], "fwd": [FAR], "both": ["both", FAR], "held": "4.2.1",
             "off": "5.2.1", "ours": "5.2.1", "piped": "4.3.5", "nobody": "5.1.1", "closed": "5.7.1",
             "team": [at("ann"), at("bob"), FAR]}
    assert {name: fate(site, at(name)) for name in fates} == fates
    assert site.sent()[-1].sender == at("bob")
    assert fate(site, at("closed"), sender=at("alias")) == [at("bob")]
    assert [site.json("quota", at(name), "-odefaults.quota=1M")[1]["bytes_limit"] for name in ("ann", "bob")] == [
        1 << 20, 9000]
    fate(site, at("away"))
    reply = site.sent()[-1].message
    assert (reply["Subject"], reply.get_content().splitlines()) == ("Gone", ["Back soon.", "Ann"])
    fate(site, at("noted"))
    assert site.sent()[-1].message.get_content().splitlines() == ["Note: away", "", "Ann"]


def a_certificate_binds(site, server):
    certificate, key = server.certify("/DC=com/DC=example/CN=reader")
    own = options(bind_dn="", cert_file=certificate, key_file=key)
    assert fate(site, at("ann"), *own) == ["ann"]
    assert fate(site, at("ann"), *own, *options(uri=f"ldap://{Ds389.host}", starttls="yes")) == ["ann"]
    assert fate(site, at("ann"), *own, *options(uri=f"ldap://{Ds389.host}")) == "4.4.3"

    other, other_key = make_certificate(site.folder, "stranger")
    strange = options(bind_dn="", cert_file=other, key_file=other_key)
    assert fate(site, at("ann"), *strange) == "4.4.3"
    assert "trust directory.cert_file" in remedy(site, *strange)
    assert "directory.key_file" in remedy(site, *own, *options(key_file=other_key))
    assert fate(site, at("ann"), *options(bind_dn="", uri=ldapi("/run/slapd-mail.socket"))) == ["ann"]


def check_knows_the_remedies(site, server):
    plain = options(uri=f"ldap://{Ds389.host}")
    assert fate(site, at("ann"), *options(base="")) in (["ann"], "4.4.3")
    for words, arguments, entry, attribute, value, usual in [
        ("nsLookThroughLimit", ["--entries"], Ds389.reader, "nsLookThroughLimit", 2, -1),
        ("enable", [], Ds389.reader, "nsAccountLock", "true", "false"),
        ("use ldaps://", plain, "cn=config", "nsslapd-require-secure-binds", "on", "off"),
        ("set directory.bind_dn", options(bind_dn=""), "cn=config", "nsslapd-allow-anonymous-access", "off", "on"),
    ]:
        server.change(modification(entry, **{attribute: value}))
        assert words in remedy(site, *arguments), site.run("check", *arguments).output
        server.change(modification(entry, **{attribute: usual}))
    server.change(modification("cn=config", **{"nsslapd-minssf": 56}))
    assert "use ldaps://" in remedy(site, *plain)


def test_389_ds(site, start):
    server = start(Ds389)
    the_schema_only_adds(server)
    populate(server)
    server.serve(site, site_profile="389-ds", mailbox_path="mail/{uid}", mailbox_user="nobody")
    assert "until an aci allows it" in remedy(site)
    server.change(modification(Ds389.base, "add", aci='(targetattr != "userPassword")(version 3.0; acl "Doorstep"; '
                               f'allow (read, search, compare) userdn = "ldap:///{Ds389.reader}";)'))
    netscapes_values_are_obeyed(site)
    faults = site.json("check", "--entries")[1]["faults"]
    assert [fault["detail"].split(",")[0] for fault in faults] == ["uid=piped"]
    a_certificate_binds(site, server)
    check_knows_the_remedies(site, server)
