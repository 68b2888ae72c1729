"""Members and forwards of every kind, the same from an LDIF file, from slapd and through the service."""

import pytest

from harness.cases import cases
from harness.entries import BASE, TOP, entry, foreign_slapd
from harness.far_end import copies, handed_over
from harness.ldap_proxy import LdapProxy
from harness.machine import free_port
from harness.scripted import SmtpServer
from harness.service import Service
from harness.site import SENDER, asking, logged, message

RECIPIENT = "recipient"


def person(name, **attributes):
    return entry(f"uid={name}", "person", RECIPIENT, **{"mail": f"{name}@example.com", **attributes})


def group(name, **attributes):
    return entry(f"cn={name}", "groupOfNames", RECIPIENT, mail=f"{name}@example.com", **attributes)


def dn(name):
    return f"{name},{BASE}"


def at(*names):
    return sorted(f"{name}@example.com" for name in names)


ENTRIES = "".join([
    person("ann", mail=["a.lee@example.com", "ann@example.com"], ou="shop"), person("bob", ou="shop"),
    person("cy", groupName=["crew@example.com", "inner@example.com"]), person("di", groupName=dn("cn=by-dn")),
    person("ed", groupName=["Crew@Example.com", "boss@example.com"]), person("off", status="disabled"),
    person("boss"), person("broken", status="what"),
    entry("cn=Lee\\2C Jo (IT)", "person", RECIPIENT, cn="Lee, Jo (IT)", mail="jo@example.com"),
    entry("uid=mute", "person", RECIPIENT), entry("uid=printer", mail="printer@example.com"),
    entry("cn=nameless", "groupOfNames", target=[dn("uid=ann"), dn("uid=bob")]),
    entry("cn=alias", RECIPIENT, mail="alias@example.com", forward="a.lee@example.com"),
    group("kinds", target=["x@example.net", dn("uid=ann"), "BOB", f"ldap:///{BASE}??sub?(uid=cy)"]),
    group("spelt", target=["UID=Ann , DC=Example,dc=com", dn("cn=Lee\\, Jo (IT)"), dn("uid=bob") + "#'01'B"]),
    group("same", target=["ann", dn("uid=ann"), "ann@example.com", "a.lee@example.com", "alias@example.com"]),
    group("shop", target=f"ldap:///{BASE}??one?(%6Fu=shop)"),
    group("outer", target=[dn("cn=nameless"), "shop@example.com", "bob@example.com", dn("uid=cy")]),
    group("ring1", target=["ann", dn("cn=ring2")]), group("ring2", target=["bob", "ring1@example.com", dn("cn=ring2")]),
    group("holes", target=["ann", dn("uid=gone"), "uid=far,dc=example,dc=net", "off", dn("uid=mute"), "sue",
                           dn("uid=printer"), "ldap:///??sub?(a=b))(c=d", "ldap://host/??sub", "broken"]),
    group("by-dn"), group("mixed", target="crew@example.com", groupName="upper@example.com"),
    entry("cn=inner", RECIPIENT, mail="inner@example.com", groupName="crew@example.com"),
    group("strict", target="bob", limit="1"), group("above", target=["ann", dn("cn=strict")]),
    group("top"), entry("cn=unlisted", "groupOfNames", groupName="top@example.com"),
    entry("cn=classless", RECIPIENT, groupName=dn("cn=unlisted")), person("fay", groupName=dn("cn=classless")),
    group("empty"), group("all-gone", target=dn("uid=gone")),
    person("away", forward=dn("uid=bob")), person("both", forward=["both", "cy"]),
    person("lost", forward=dn("uid=gone")),
    person("searcher", forward=[f"ldap:///{BASE}??sub?(ou=shop)", "cy"]),
])
SETTINGS = {"directory_filter": f"(objectClass={RECIPIENT})", "directory_default_attributes": "no",
            "attributes_address": "mail", "attributes_login": "uid", "attributes_members": "target",
            "attributes_forward": "forward", "attributes_member_of": "groupName", "attributes_status": "status",
            "attributes_max_size": "limit", "mailbox_path": "mail/{matched.local}", "defaults_delivery": ""}


@pytest.fixture(scope="module")
def server(servers, session_folder):
    slapd = foreign_slapd(servers, session_folder / "groups", ENTRIES)
    yield slapd
    slapd.stop()


def connect(site, way, server, start):
    site.ldif.write_text(TOP + ENTRIES)
    site.configure(**SETTINGS)
    if way != "ldif":
        site.use(server)
    if way == "service":
        start(Service, site)
        site.configure(directory_uri=None)


def reached(site, name):
    before = len(site.sent())
    site.deliver(to=f"{name}@example.com")
    return sorted(address for sent in site.sent()[before:] for address in sent.recipients)


LEADS_TO = {
    "kinds": at("ann", "bob", "cy") + ["x@example.net"],
    "spelt": at("ann", "bob", "jo"),
    "same": at("a.lee"),
    "shop": at("ann", "bob"),
    "outer": at("ann", "bob", "cy"),
    "ring1": at("ann", "bob"),
    "holes": at("ann", "broken"),
    "by-dn": at("di"),
    "crew": at("cy", "ed"),
    "upper": at("cy", "ed"),
    "top": at("fay"),
    "above": at("ann", "strict"),
    "away": at("bob"),
    "searcher": at("cy"),
}


@pytest.mark.parametrize("way", ["ldif", "ldap", "service"])
def test_everybody_that_an_entry_leads_to_gets_one_copy(site, server, start, way):
    connect(site, way, server, start)
    assert {name: reached(site, name) for name in LEADS_TO} == LEADS_TO
    assert not site.message_files()


@pytest.mark.parametrize("way", ["ldif", "ldap"])
def test_a_group_is_never_stored(plain_site, server, start, way):
    connect(plain_site, way, server, start)
    plain_site.configure(defaults_delivery="mailbox")
    assert reached(plain_site, "shop") == at("ann", "bob") and not plain_site.message_files()
    plain_site.defers("nobody to pass mail on to", to="empty@example.com")
    plain_site.defers("uid=gone", to="all-gone@example.com")


@cases("name, others", {"their own login name": ("both", at("cy")),
                        "others name them in member_of": ("boss", at("ed"))})
def test_a_person_keeps_their_copy(plain_site, server, start, name, others):
    connect(plain_site, "ldif", server, start)
    assert reached(plain_site, name) == others and plain_site.only_stored(name)


def test_those_who_name_a_persons_alias_get_no_mail_for_that_persons_other_addresses(plain_site):
    plain_site.ldif.write_text(person("ann", mail=at("ann", "sales")) + person("bob", groupName="sales@example.com"))
    plain_site.configure(**SETTINGS)
    assert reached(plain_site, "ann") == [] and plain_site.only_stored("ann")
    assert reached(plain_site, "sales") == at("bob")


def test_a_member_who_is_also_behind_a_shared_address_gets_one_copy(plain_site):
    plain_site.ldif.write_text(
        person("ann", alias="sales@example.com") + person("bob", alias=at("sales", "help"))
        + person("cy", alias=at("c.ray")) + person("di", alias=at("help"))
        + person("off", alias="sales@example.com", status="disabled")
        + person("desk") + person("ed", alias=at("desk"))
        + group("team", target=at("ann", "sales", "help", "c.ray", "desk")))
    plain_site.configure(**{**SETTINGS, "attributes_address": "mail, alias", "directory_shared_address": "all"})
    assert reached(plain_site, "team") == at("ann", "bob", "c.ray", "desk", "di")


def test_a_member_who_is_also_named_in_an_alias_domain_gets_one_copy(plain_site):
    plain_site.ldif.write_text(
        person("ann") + person("bob") + person("other", mail="bob@alias.example") + group("inner", target="bob")
        + group("team", target=["ann"] + [f"{name}@alias.example" for name in ("ann", "bob", "inner", "who")]))
    plain_site.configure(**SETTINGS, site_domains="example.com", site_alias_domains="alias.example=example.com")
    assert reached(plain_site, "team") == ["ann@example.com", "bob@alias.example", *at("bob"), "who@alias.example"]


def test_a_login_name_that_several_domains_have_means_the_one_in_the_entrys_domain(plain_site):
    plain_site.ldif.write_text(
        person("ann") + person("bob", mail="bob@example.net") + person("cy", mail="cy@example.net")
        + "".join(entry(f"cn={name}", "person", RECIPIENT, uid=name, mail=f"{name}@example.org")
                  for name in ("ann", "cy"))
        + group("team", target=["ann", "bob", "cy"]))
    plain_site.configure(**SETTINGS)
    assert '"cy" is the login name of several' in plain_site.deliver(to="team@example.com").replace('\\"', '"')
    assert sorted(plain_site.only_sent().recipients) == ["ann@example.com", "bob@example.net"]


def test_a_forward_to_an_entry_that_is_gone_waits(plain_site, server, start):
    connect(plain_site, "ldif", server, start)
    plain_site.defers("uid=gone", to="lost@example.com")


@pytest.mark.parametrize("way", ["ldif", "ldap"])
def test_what_is_passed_over_is_named(plain_site, server, start, way):
    connect(plain_site, way, server, start)
    faults = ["uid=gone", "uid=far", '"sue"', "(a=b))", "ldap://host/"]
    line = plain_site.deliver(to="holes@example.com").replace('\\"', '"')
    notes = " ".join(plain_site.json("explain", "-f", "", "-d", "holes@example.com")[1]["notes"])
    for value in faults + ["uid=off", "uid=mute", "uid=printer"]:
        assert value in line and value in notes
    _, findings = plain_site.json("check", "--entries")
    found = [fault["detail"] for fault in findings["faults"] if fault["detail"].startswith("cn=holes")]
    assert len(found) == len(faults) and all(value in " ".join(found) for value in faults)
    assert any(warning["detail"].startswith(f"{dn('cn=holes')}: 3 ") for warning in findings["warnings"])
    assert "loop" not in [fault["check"] for fault in findings["faults"]]


def test_a_search_that_fails_defers(plain_site, start):
    entries = person("ann", ou="shop") + person("bob", ou="shop") + group("shop", target="ldap:///??sub?(ou=shop)")
    plain_site.configure(**SETTINGS)
    plain_site.use(start(foreign_slapd, entries, "sizelimit 1"))
    plain_site.defers("Size limit", to="shop@example.com")
    assert not plain_site.sent()


def test_a_large_group_takes_few_searches(plain_site, start, thorough):
    count = 10000 if thorough else 1100
    names = [f"user{number}" for number in range(count)]
    slapd = start(foreign_slapd, "".join(person(name, groupName="named@example.com") for name in names)
                  + group("all", member=[dn(f"uid={name}") for name in names + ["gone"]]),
                  "index mail,groupName eq\nlimits * size.prtotal=unlimited")
    plain_site.configure(**{**SETTINGS, "attributes_members": "member", "directory_timeout": "100s"})
    for range_size, name in (None, "all"), (None, "named"), (500, "all"):
        proxy = start(LdapProxy, slapd, range_size)
        plain_site.use(slapd, directory_uri=proxy.uri)
        assert reached(plain_site, name) == at(*names)
        assert proxy.searches < 12 + count // 100
    proxy.cuts_ranges = True
    plain_site.defers("does not send member;range=500-*", to="all@example.com")


@pytest.mark.parametrize("limits", ["size=30", "size.soft=30 size.hard=30 size.pr=30 size.prtotal=unlimited"])
def test_a_server_with_low_limits_is_asked_for_less_at_a_time(plain_site, start, limits):
    names = [f"user{number}" for number in range(70)]
    entries = "".join(map(person, names)) + group("all", target=names[:35] + [dn(f"uid={name}") for name in names[35:]])
    plain_site.configure(**SETTINGS)
    plain_site.use(start(foreign_slapd, entries, f"limits * {limits}"))
    assert reached(plain_site, "all") == at(*names)


def alias(name, target, by="forward"):
    return entry(f"cn={name}", RECIPIENT, mail=name if "@" in name else f"{name}@example.com", **{by: target})


CHAIN = 12
WAYS_TO_JOE = "".join([
    person("joe", mail=at("joe", "j.doe")), person("sue"),
    alias("link0", "joe@example.com"), alias("nick", "j.doe@example.com"),
    *(alias(f"link{number + 1}", f"link{number}@example.com") for number in range(CHAIN)),
    alias("routed0", "joe@example.com", "route"), alias("routed1", "routed0@example.com", "route"),
    alias("by-dn", dn("uid=joe")), alias("abroad", "joe@old.test"),
    group("club", target=at("joe", "sue")), alias("to-club", "club@example.com"),
    alias("routed-to-club", "club@example.com", "route"),
    alias("out0", "x@example.net"), alias("out1", "out0@example.com"),
    alias("ping", "pong@example.com"), alias("pong", "ping@example.com"),
    alias("@alias.test", "@example.com", "route"), alias("@forward.test", "@example.com"),
    alias("@second.test", "@alias.test", "route"), alias("@third.test", "@old.test", "route"),
])
ALIAS_DOMAINS = {
    "site_domains": "example.com alias.test forward.test second.test third.test",
    "site_alias_domains": "old.test=example.com older.test=old.test bücher.test=example.com "
                          "xn--mnchen-3ya.test=example.com fourth.test=alias.test"}

# What a group lists beside joe@example.com and sue@example.com. BACK is an alias of that very group.
SECOND_WAYS = {
    "an alias of an alias": at("link1"),
    "a long chain of aliases": at(f"link{CHAIN}"),
    "a chain of routing addresses": at("routed1"),
    "an alias that names his DN": at("by-dn"),
    "an alias of his address in an alias domain": at("abroad"),
    "an alias of a group that he is in": at("to-club"),
    "an address that is routed to a group that he is in": at("routed-to-club"),
    "an alias of the group itself": ["BACK"],
    "his address with a detail": at("joe+club"),
    "his address in the entry of an alias domain": ["joe@alias.test"],
    "his address in the entry of a domain that forwards": ["joe@forward.test"],
    "his address in a chain of such entries": ["joe@second.test"],
    "his address in such an entry for an alias domain": ["joe@third.test"],
    "his address in an alias domain of such an entry": ["joe@fourth.test"],
    "his address in a chained alias domain": ["joe@older.test"],
    "his address in a Unicode alias domain, by its A-label": ["joe@xn--bcher-kva.test"],
    "his address in an alias domain that is set by its A-label": ["joe@münchen.test"],
    "his group in a chained alias domain": ["club@older.test"],
    "aliases that lead in a circle": at("ping"),
}
ONE_EACH = {"joe": 1, "sue": 1}


def team(name, second_way):
    targets = [target.replace("BACK", f"back-{name}@example.com") for target in second_way]
    return group(name, target=at("joe", "sue") + targets) + alias(f"back-{name}", f"{name}@example.com")


def publish(site, entries, **settings):
    site.ldif.write_text(TOP + entries)
    site.configure(**{**SETTINGS, "mailbox_path": "mail/{uid}", "attributes_member_of": None,
                      "attributes_routing_address": "route", "attributes_host": "host",
                      "attributes_reply_text": "reply", **settings})


@cases("second_way", SECOND_WAYS)
def test_a_member_gets_one_copy_though_the_group_also_lists(site, second_way):
    publish(site, WAYS_TO_JOE + team("team", second_way), **ALIAS_DOMAINS)
    assert copies(site, "team@example.com") == ONE_EACH


@cases("way, settings", {
    "ldap": ("ldap", {}), "service": ("service", {}), "member_of": ("ldap", {"attributes_member_of": "groupName"}),
    "without site.domains": ("ldif", {"site_domains": None})})
def test_a_member_gets_one_copy_by_all_those_ways_together(plain_site, start, way, settings):
    targets = [target for targets in SECOND_WAYS.values() for target in targets]
    entries = WAYS_TO_JOE + team("team", targets) + person("unused", groupName="other@example.com")
    publish(plain_site, entries, **{**ALIAS_DOMAINS, **settings})
    if way != "ldif":
        plain_site.use(start(foreign_slapd, entries))
    if way == "service":
        start(Service, plain_site)
        plain_site.configure(directory_uri=None)
    assert copies(plain_site, "team@example.com") == ONE_EACH


@cases("targets, expected", {
    "aliases of two of his addresses": (at("link0", "nick"), {"joe": 1}),
    "chains of different lengths": (at("link3", "routed1"), {"joe": 1}),
    "two alias domains": (["joe@older.test", "j.doe@alias.test"], {"joe": 1}),
    "two aliases of one group": (at("to-club", "routed-to-club"), ONE_EACH),
    "an outside address and a chain to it": (["x@example.net", *at("out1")], {"x@example.net": 1}),
})
def test_somebody_whom_a_group_reaches_only_indirectly_gets_one_copy(plain_site, targets, expected):
    publish(plain_site, WAYS_TO_JOE + group("team", target=targets), **ALIAS_DOMAINS)
    assert copies(plain_site, "team@example.com") == expected


@cases("target", {"by address": "joe@example.com", "by DN": dn("uid=joe")})
def test_a_disabled_entry_with_a_members_address_does_not_cost_the_member_their_copy(plain_site, target):
    publish(plain_site, person("former", mail="joe@example.com", status="disabled") + person("joe")
            + group("team", target=target))
    assert copies(plain_site, "team@example.com") == {"joe": 1}


def test_an_alias_of_a_shared_address_reaches_all_though_one_of_them_is_a_member(plain_site):
    publish(plain_site, person("joe", mail=at("joe", "desk")) + person("sue", mail=at("sue", "desk"))
            + alias("help", "desk@example.com") + group("team", target=at("help", "joe")),
            directory_shared_address="all")
    assert copies(plain_site, "team@example.com") == ONE_EACH


def test_an_address_in_conflict_does_not_cost_a_member_their_copy(plain_site):
    publish(plain_site, person("joe", mail=at("joe", "desk")) + person("sue", mail=at("sue", "desk"))
            + group("team", target=at("desk", "joe")))
    assert copies(plain_site, "team@example.com") == {"joe": 1}


@cases("target", {"by address": "branch@example.com", "by DN": dn("cn=branch"), "by an alias": "to-branch@example.com"})
def test_an_inner_group_on_another_host_gets_its_mail_there(plain_site, start, target):
    other = start(SmtpServer)
    publish(plain_site, person("joe") + person("sue") + group("branch", target="sue", host="127.0.0.1")
            + alias("to-branch", "branch@example.com") + group("team", target=["joe", target]),
            relay_port=other.port, relay_mx="no")
    assert copies(plain_site, "team@example.com") == {"joe": 1}
    assert [line.split()[1] for line in other.commands if line.startswith("RCPT")] == ["TO:<branch@example.com>"]


def test_an_inner_group_on_this_host_is_merged_in(plain_site):
    publish(plain_site, person("joe") + person("sue") + group("branch", target=["joe", "sue"], host="imap.example.com")
            + group("team", target=["joe", dn("cn=branch")]), site_local_hosts="imap.example.com")
    assert copies(plain_site, "team@example.com") == ONE_EACH


@cases("target", {"by address": "branch@example.com", "by DN": dn("cn=branch")})
def test_the_mail_for_an_inner_group_on_hold_waits_and_holds_up_nobody_else(plain_site, target):
    def entries(status):
        return (person("joe") + person("sue") + group("branch", target="sue", status=status)
                + group("team", target=["joe", target]))

    def release(address, result):
        waited.append((address, result.status, bool(plain_site.files("sue"))))
        publish(plain_site, entries("active"))

    waited = []
    publish(plain_site, entries("hold"))
    assert copies(plain_site, "team@example.com", release) == ONE_EACH
    assert waited == [("branch@example.com", "4.2.1", False)]


@cases("target", {"by address": "branch@example.com", "by DN": dn("cn=branch")})
def test_an_inner_group_sends_its_automatic_reply(plain_site, target):
    publish(plain_site, person("joe") + person("sue") + group("branch", target="sue", reply="We are closed.")
            + group("team", target=["joe", target]), site_state="state")
    plain_site.deliver(message(To="team@example.com, branch@example.com"), to="team@example.com")
    for mail in handed_over(plain_site):
        plain_site.deliver(mail.data, to=mail.recipient)
    replies = [sent.message.get_content().strip() for sent in plain_site.sent() if sent.recipients == [SENDER]]
    assert replies == ["We are closed."]


@pytest.mark.parametrize("by", ["forward", "route"])
def test_somebody_with_two_aliases_in_a_group_gets_one_copy(plain_site, by):
    publish(plain_site, person("joe") + alias("sales", "joe@example.com", by) + alias("help", "joe@example.com")
            + group("team", target=at("sales", "help")))
    assert copies(plain_site, "team@example.com") == {"joe": 1}


@cases("mapping, addresses, expected", {
    "the primary one": ("proxy=smtp:", ["smtp:aaa@old.example", "SMTP:zed@example.test"], "zed@example.test"),
    "the primary one before the login name": (
        "proxy=smtp:", ["smtp:joe@example.test", "SMTP:zed@example.test"], "zed@example.test"),
    "the primary one before the site's own": (
        "proxy=smtp:", ["smtp:aaa@example.test", "SMTP:zed@old.example"], "zed@old.example"),
    "the site's own, if none is primary": (
        "proxy=smtp:", ["smtp:aaa@old.example", "smtp:zed@example.test"], "zed@example.test"),
    "the site's own, without a prefix": ("proxy", ["aaa@old.example", "zed@example.test"], "zed@example.test"),
    "the site's own before the login name": ("proxy", ["joe@old.example", "zed@example.test"], "zed@example.test"),
    "the login name among the site's own": ("proxy", ["aaa@example.test", "joe@example.test"], "joe@example.test"),
})
def test_which_address_of_a_member_gets_the_mail(plain_site, mapping, addresses, expected):
    for values in addresses, addresses[::-1]:
        publish(plain_site, entry("uid=joe", "person", RECIPIENT, proxy=values) + group("team", target=dn("uid=joe")),
                attributes_address=f"mail, {mapping}", site_domains="example.com example.test")
        assert reached(plain_site, "team") == [expected]


OUT_OF_REACH = {
    "a DN behind a referral": dn("uid=far,ou=away"),
    "a DN behind a referral within the base": dn("uid=far,ou=away,ou=here"),
    "a URL whose base is gone": f"ldap:///{dn('ou=gone,ou=here')}??sub?(uid=*)",
    "a URL whose base is a referral": f"ldap:///{dn('ou=away,ou=here')}??sub?(uid=*)",
}


@pytest.fixture(scope="module")
def referring_server(servers, session_folder):
    def group_here(name, targets):
        return entry(f"cn={name},ou=here", "groupOfNames", RECIPIENT, mail=f"{name}@example.com", target=targets)

    nowhere = f"ldap://127.0.0.1:{free_port()}/{BASE}"
    entries = entry("ou=here") + entry("uid=joe,ou=here", "person", RECIPIENT, mail="joe@example.com")
    for name in "ou=away", "ou=away,ou=here":
        entries += entry(name, "referral", "extensibleObject", ref=nowhere)
    for number, target in enumerate(OUT_OF_REACH.values()):
        entries += group_here(f"team{number}", [target, "joe"]) + group_here(f"only{number}", target)
    slapd = foreign_slapd(servers, session_folder / "referring", entries)
    yield slapd
    slapd.stop()


@cases("number, target", dict(zip(OUT_OF_REACH, enumerate(OUT_OF_REACH.values()))))
def test_a_member_that_the_server_does_not_have_is_passed_over(site, referring_server, number, target):
    publish(site, "")
    site.use(referring_server, directory_base=dn("ou=here"))
    assert target in site.deliver(to=f"team{number}@example.com")
    assert site.only_sent().recipients == at("joe")
    site.defers(target, to=f"only{number}@example.com")


@pytest.mark.parametrize("member_of", [None, "groupName"])
def test_a_server_that_forbids_paging_is_asked_without(site, start, member_of):
    entries = (person("ann", ou="shop") + person("bob") + person("cy") + person("di", groupName="team@example.com")
               + group("team", target=[f"ldap:///{BASE}??sub?(ou=shop)", dn("uid=bob"), "cy@example.com"]))
    publish(site, "", attributes_member_of=member_of)
    site.use(start(foreign_slapd, entries, "limits * size.prtotal=disabled"))
    assert copies(site, "team@example.com") == dict.fromkeys(["ann", "bob", "cy"] + ["di"] * bool(member_of), 1)


def test_without_paging_a_result_that_is_cut_short_still_defers(plain_site, start):
    entries = person("ann", ou="shop") + person("bob", ou="shop") + group("shop", target="ldap:///??sub?(ou=shop)")
    publish(plain_site, "")
    plain_site.use(start(foreign_slapd, entries, "limits * size=1 size.prtotal=disabled"))
    plain_site.defers("Size limit", to="shop@example.com")
    assert not plain_site.sent()


SIZES = {"small": 2, "large": 450}
LISTINGS = {"dn": lambda name: dn(f"uid={name}"), "address": lambda name: f"{name}@example.com", "login": str}


@pytest.fixture(scope="module")
def sized_server(servers, session_folder):
    """Each way of listing members has a small and a large group, and zed is the last member of all."""
    def belongs_to(*sizes):
        return {"ou": list(sizes), "groupName": [f"{size}-named@example.com" for size in sizes]}

    names = [f"user{number}" for number in range(SIZES["large"])]
    entries = "".join(person(name, **belongs_to(*(size for size in SIZES if number < SIZES[size])))
                      for number, name in enumerate(names))
    entries += person("zed", reply="Away.", **belongs_to(*SIZES)) + alias("everybody", "large-dn@example.com")
    entries += group("inner", target="z@example.com") + alias("z", "zed@example.com")
    for size, count in SIZES.items():
        entries += group(f"{size}-nested", target=[dn(f"uid={name}") for name in names[:count]] + [dn("cn=inner")])
        entries += group(f"{size}-named") + group(f"{size}-url", target=f"ldap:///{BASE}??sub?(ou={size})")
        for listing, write in LISTINGS.items():
            entries += group(f"{size}-{listing}", target=[write(name) for name in [*names[:count], "zed"]])
    slapd = foreign_slapd(servers, session_folder / "sized", entries, "index mail,groupName eq")
    yield slapd
    slapd.stop()


def answer_as_member(site, address, original=None):
    """Delivers zed's copy of the mail for a group, with everything that may be sent back. Returns the MDN's author."""
    sender, before = f"{address.split('@')[0]}-writer@example.org", len(site.sent())
    pairs = logged(site.deliver(
        asking(To="zed@example.com", Disposition_Notification_To=sender), "-a", address, "--notify", "success",
        "--orcpt", f"rfc822;{original or address}", to="zed@example.com", sender=sender))
    assert [pairs[kind] for kind in ("mdn", "dsn", "reply")] == ["sent"] * 3
    (mdn,) = [sent for sent in site.sent()[before:] if b"disposition-notification" in sent.raw.split(b"\n\n")[0]]
    return mdn.message["From"]


@cases("listing, way", {
    "by DN": ("dn", "ldap"), "by address": ("address", "ldap"), "by login name": ("login", "ldap"),
    "by URL": ("url", "ldap"), "by member_of": ("named", "ldap"), "through the service": ("dn", "service"),
    "by an alias in an inner group": ("nested", "ldap")})
def test_a_members_delivery_costs_the_same_in_a_group_of_any_size(plain_site, sized_server, start, listing, way):
    proxy, costs = start(LdapProxy, sized_server), {}
    publish(plain_site, "", defaults_mdn="always", attributes_member_of="groupName" if listing == "named" else None)
    plain_site.use(sized_server, directory_uri=proxy.uri)
    if way == "service":
        start(Service, plain_site)
        plain_site.configure(directory_uri=None)
    for size in SIZES:
        proxy.searches = proxy.entries = proxy.size = 0
        assert answer_as_member(plain_site, f"{size}-{listing}@example.com") == f"{size}-{listing}@example.com"
        costs[size] = {"searches": proxy.searches, "entries": proxy.entries, "bytes": proxy.size}
    assert costs["large"] == costs["small"]


@cases("original", {"the group": "large-dn@example.com", "an alias of the group": "everybody@example.com"})
def test_a_delivery_with_an_mdn_a_dsn_and_a_reply_looks_each_address_up_once(plain_site, sized_server, start, original):
    proxy = start(LdapProxy, sized_server)
    publish(plain_site, "", defaults_mdn="always")
    plain_site.use(sized_server, directory_uri=proxy.uri)
    assert answer_as_member(plain_site, "large-dn@example.com", original) == original
    addresses = {"zed@example.com", "large-dn@example.com", original}
    lookups = {address: sum(b"mail\x04" + bytes([len(address)]) + address.encode() in asked for asked in proxy.filters)
               for address in addresses}
    on_the_way = {"large-dn@example.com": 2} if original == "everybody@example.com" else {}
    assert lookups == {**dict.fromkeys(addresses, 1), **on_the_way}


def test_a_member_of_an_inner_group_answers_as_the_outer_one_and_a_stranger_does_not(plain_site, start):
    entries = (person("zed", reply="Away.") + person("sue") + group("inner", target=dn("uid=zed"))
               + group("outer", target=["sue", dn("cn=inner")]) + group("board", target="sue"))
    publish(plain_site, "", defaults_mdn="always")
    plain_site.use(start(foreign_slapd, entries))
    assert answer_as_member(plain_site, "outer@example.com") == "outer@example.com"
    assert answer_as_member(plain_site, "board@example.com") == "zed@example.com"


@cases("address, expected", {"an alias": ("link0", "sent"), "an alias of that": ("link1", "sent"),
                             "an alias of his group": ("to-club", "not-addressed")})
def test_an_automatic_reply_answers_mail_for(plain_site, address, expected):
    publish(plain_site, WAYS_TO_JOE, defaults_reply_text="Away.")
    address += "@example.com"
    assert logged(plain_site.deliver(message(To=address), "-a", address))["reply"] == expected


def test_aliases_in_a_circle_are_not_dropped_in_silence(plain_site):
    publish(plain_site, WAYS_TO_JOE + group("team", target=at("ping", "pong", "joe")))
    assert set(reached(plain_site, "team")) in ({*at("joe", "ping")}, {*at("joe", "pong")})


@cases("entries, loops", {
    "a person whose group leads back": (person("joe", forward=dn("cn=a")) + group("a", target=["joe", "sue"]), 1),
    "two groups that each reply": (
        group("a", target=at("b"), reply="A") + group("b", target=at("a"), reply="B"), 1),
    "two groups of which one replies": (group("a", target=at("b"), reply="A") + group("b", target=at("a", "sue")), 0),
})
def test_check_calls_it_a_loop_only_if_mail_goes_round(plain_site, entries, loops):
    publish(plain_site, person("sue") + entries)
    assert [fault["check"] for fault in plain_site.json("check", "--entries")[1]["faults"]].count("loop") == loops


def test_a_login_name_stands_for_the_primary_address(plain_site):
    publish(plain_site, entry("uid=joe", "person", RECIPIENT, proxy=["smtp:aaa@old.example", "SMTP:zed@example.test"]),
            attributes_address="proxy=smtp:")
    assert logged(plain_site.deliver(to="joe"))["to"] == "zed@example.test"


@cases("target", {"a gateway": "sms", "an alias of a gateway": "text"})
def test_members_whose_detail_chooses_the_reader_each_get_the_mail(plain_site, target):
    publish(plain_site, alias("sms", "@example.net", "route") + alias("text", "sms@example.com", "route")
            + group("team", target=at(f"{target}+111", f"{target}+222")))
    assert copies(plain_site, "team@example.com") == {"sms+111@example.net": 1, "sms+222@example.net": 1}


def test_members_whose_detail_chooses_the_folder_each_get_the_mail(plain_site):
    publish(plain_site, person("desk") + group("team", target=at("desk+ann", "desk+bob")),
            defaults_detail_folders="create")
    assert reached(plain_site, "team") == at("desk+ann", "desk+bob")


@cases("alias, expected", {"is not written to": ("info", "ann@example.net"),
                           "is written to if it is her login name": ("ann", "ann@example.com")})
def test_the_alias_at_the_site_of_a_member_with_a_foreign_address(plain_site, alias, expected):
    publish(plain_site, person("ann", mail="ann@example.net", alias=at(alias)) + group("team", target="ann"),
            site_domains="example.com", attributes_address="mail, alias")
    assert reached(plain_site, "team") == [expected]


def test_an_alias_that_forwards_to_its_own_external_address_reaches_that(plain_site):
    role = entry("cn=role", RECIPIENT, mail=["role@example.com", "role@example.net"], ext="role@example.net",
                 forward=["role@example.net", "joe@example.com"])
    publish(plain_site, person("joe") + role + group("team", target=at("role", "joe")),
            attributes_external_address="ext")
    assert copies(plain_site, "team@example.com") == {"joe": 1, "role@example.net": 1}


def test_a_member_who_shares_an_address_with_the_group_gets_the_mail(plain_site):
    publish(plain_site, person("joe", mail=at("joe", "desk")) + person("sue", mail=at("desk"))
            + entry("uid=team", "groupOfNames", RECIPIENT, mail=at("team", "desk"), target=["joe", "sue"]),
            directory_shared_address="all")
    assert reached(plain_site, "team") == at("joe")


def test_a_broken_group_behind_an_alias_holds_up_nobody_else(plain_site, start):
    entries = (person("ann", ou="shop") + person("bob", ou="shop") + group("shop", target="ldap:///??sub?(ou=shop)")
               + alias("store", "shop@example.com") + group("team", target=at("ann", "store"))
               + alias("info", at("ann", "shop")))
    publish(plain_site, "")
    plain_site.use(start(foreign_slapd, entries, "sizelimit 1"))
    assert (reached(plain_site, "team"), reached(plain_site, "info")) == (at("ann", "store"), at("ann", "shop"))
