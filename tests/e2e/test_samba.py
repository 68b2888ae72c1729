"""The profile for Active Directory, against Samba. One test, so that the server is provisioned once."""

from harness.directories import Samba, fate, ldif, modification, options, remedy

FAR, DISABLED = "far@example.net", 514


def dn(name):
    return f"CN={name},CN=Users,{Samba.base}"


def at(name):
    return f"{name}@example.com"


def entry(kind, name, **attributes):
    return ldif(dn(name), objectClass=kind, sAMAccountName=name, mail=at(name), **attributes)


def user(name, flags=544, **attributes):
    return entry("user", name, userAccountControl=flags, **attributes)


def populate(samba):
    samba.change("".join([
        user("ann", proxyAddresses=["SMTP:ann@example.com", "smtp:alias@example.com"]), user("bob"), user("eve"),
        user("off", DISABLED, msExchRecipientTypeDetails=1),
        user("shared", DISABLED, msExchRecipientTypeDetails=4), user("room", DISABLED, msExchRecipientTypeDetails=16),
        user("left", DISABLED, altRecipient=dn("ann")), user("moved", DISABLED, targetAddress=f"SMTP:{FAR}"),
        user("bare", targetAddress=FAR), user("x500", DISABLED, targetAddress="X500:/o=Old/cn=x"),
        ldif(dn("pc"), objectClass="computer", sAMAccountName="PC$", mail=at("pc"), userAccountControl=4128),
        ldif(dn("far"), objectClass="contact", mail=FAR),
        entry("group", "staff", member=[dn("ann"), dn("bob"), dn("pc")]),
        entry("group", "all", member=[dn("staff"), dn("far"), dn("off")], groupType=8),
        user("chosen", authOrig=dn("ann")), user("inner", dLMemSubmitPerms=dn("all")),
        user("shy", unauthOrig=dn("ann")), user("outer", dLMemRejectPerms=dn("staff")),
        user("closed", msExchRequireAuthToSendTo="TRUE"), user("lobby", dLMemSubmitPerms=dn("Domain Guests")),
        modification(dn("Domain Guests"), mail=at("guests")),
        modification(dn("Domain Guests"), "add", member=dn("eve")), modification(dn("eve"), primaryGroupID=514)]))
    samba.tool("user", "setprimarygroup", "bob", "staff")


def each_kind_of_account_gets_its_mail(site):
    fates = {"ann": ["ann"], "alias": ["ann"], "nobody": "5.1.1", "off": "5.2.1", "shared": ["shared"],
             "room": ["room"], "left": [at("ann")], "moved": [FAR], "bare": [FAR], "x500": "5.2.1", "pc": "5.1.1"}
    assert {name: fate(site, at(name)) for name in fates} == fates
    assert fate(site, "PC$") == "5.1.1"


def a_primary_group_has_its_members(site):
    assert fate(site, at("staff")) == [at("ann"), at("bob")]
    assert fate(site, at("all")) == [at("ann"), at("bob"), FAR]
    assert fate(site, at("guests")) == [at("eve")]
    assert fate(site, at("staff"), *options(primary_groups="no")) == [at("ann")]


def restrictions_on_senders_hold(site):
    admitted = {"chosen": ["ann"], "inner": ["ann", "bob"], "shy": ["bob", "eve"], "outer": ["eve"], "closed": [],
                "lobby": ["eve"]}
    assert {name: [sender for sender in ("ann", "bob", "eve") if fate(site, at(name), sender=at(sender)) == [name]]
            for name in admitted} == admitted
    assert fate(site, at("closed"), "--sasl-username=ann") == ["closed"]


def an_empty_base_searches_the_global_catalog(site):
    catalog = options(base="", uri=f"{Samba.uri}:3269")
    assert fate(site, at("alias"), *catalog) == ["ann"]
    assert fate(site, at("nobody"), *catalog) == "5.1.1"
    assert fate(site, at("all"), *catalog) == [at("ann"), at("bob"), FAR]
    assert fate(site, at("ann"), *options(base="")) == "4.4.3"


def a_keytab_binds_without_the_dns(site, samba, keytab):
    kerberos = options(bind_dn="", keytab=keytab, uri=f"ldap://{Samba.host}")
    assert fate(site, at("all"), *kerberos) == [at("ann"), at("bob"), FAR]
    assert fate(site, at("ann"), *kerberos, env={"KRB5_CONFIG": "/dev/null", "KRB5CCNAME": "/dev/null"}) == ["ann"]
    assert "as the keytab's principal" in site.run("check", "-omailbox.user=", *kerberos).output

    # Left to itself, Kerberos would now look for its server in the DNS.
    samba.write("/etc/krb5.conf", "[libdefaults]\ndns_lookup_kdc = true\ndns_lookup_realm = true\n")
    trace = site.folder / "trace"
    site.defers("Kerberos", None, *kerberos, through=["strace", "-f", "-e", "connect,sendto", "-o", trace])
    assert "htons(389)" in trace.read_text() and "htons(53)" not in trace.read_text()
    assert "krb5.conf" in remedy(site, *kerberos)


def the_privileged_socket_takes_no_bind(site):
    local = options(bind_dn="", uri=Samba.privileged)
    assert fate(site, at("ann"), *local) == "4.4.3"
    assert fate(site, at("ann"), *local, *options(bind="no")) == ["ann"]


def check_knows_the_remedies(site, samba, keytab):
    plain = f"ldap://{Samba.host}"
    (site.folder / "wrong").write_text("wrong")
    (site.folder / "wrong").chmod(0o600)
    for words, keys in {
        "use ldaps://": dict(uri=plain), "the password in": dict(password_file=site.folder / "wrong"),
        "set directory.bind_dn": dict(bind_dn=""), "directory.bind = no": dict(bind_dn="", uri=Samba.privileged),
        "global catalog": dict(base=""), "correct directory.base": dict(base="dc=other"),
        "a name that the certificate has": dict(uri="ldaps://127.0.0.1"),
        "full name": dict(bind_dn="", keytab=keytab, uri="ldap://127.0.0.1"),
        "correct directory.keytab": dict(bind_dn="", keytab=site.folder / "wrong", uri=plain),
    }.items():
        assert words in remedy(site, *options(**keys)), site.run("check", *options(**keys)).output
    # Later releases of Samba take Kerberos within TLS.
    assert "use ldaps://" not in remedy(site, *options(bind_dn="", keytab=keytab))
    samba.change(modification(Samba.reader, userAccountControl=DISABLED))
    assert "enable" in remedy(site)
    assert "enable" in remedy(site, *options(bind_dn="", keytab=keytab, uri=plain))
    samba.change(modification(Samba.reader, userAccountControl=512))


def test_samba(site, start):
    samba = start(Samba)
    populate(samba)
    samba.serve(site, site_profile="samba", mailbox_path="mail/{sAMAccountName}", mailbox_user="nobody")
    each_kind_of_account_gets_its_mail(site)
    a_primary_group_has_its_members(site)
    restrictions_on_senders_hold(site)
    an_empty_base_searches_the_global_catalog(site)
    keytab = samba.keytab("reader")
    check_knows_the_remedies(site, samba, keytab)
    a_keytab_binds_without_the_dns(site, samba, keytab)
    the_privileged_socket_takes_no_bind(site)
    # More than a page, so that the searches for their primary members come in the middle of another.
    samba.change("".join(entry("group", f"g{number}", member=dn("ann")) for number in range(200)))
    assert site.json("check", "--entries")[1]["faults"] == []
