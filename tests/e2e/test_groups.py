"""Members and forwards of every kind, the same from an LDIF file, from slapd and through the service."""

import pytest

from harness.cases import cases
from harness.entries import BASE, TOP, entry, foreign_slapd
from harness.ldap_proxy import LdapProxy
from harness.service import Service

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
    person("searcher", forward=f"ldap:///{BASE}??sub?(ou=shop)"),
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
    "searcher": at("ann", "bob"),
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
