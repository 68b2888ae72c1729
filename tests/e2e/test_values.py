"""Templates, and the values of other people's schemas."""

import random
import re

from harness.cases import cases
from harness.machine import ROOT
from harness.site import ldif_entry
from harness.slapd import Slapd


@cases("template, path", {
    "lower case": ("{cn.lower}", "jörg.lee"),
    "a chain": ("{cn.lower.1}/{cn.2}/{cn.from2.1}", "j/Jö/ö"),
    "more characters than there are": ("{uid.9}", "joe"),
    "the first value": ("{mailLocalAddress.first.local}", "Zed"),
    "values that agree": ("{mailLocalAddress.domain}", "example.com"),
    "the value that matched": ("{matched}", "JOE@example.com"),
    "the name that was asked for": ("{asked}", "joe@example.com"),
    "an alternative": ("{absent}/a | mail/{uid}/b", "joe/b"),
    "several components": ("{place.path}x", "a/b/x"),
})
def test_a_template(plain_site, template, path):
    plain_site.user("joe", cn="Jörg.Lee", place="a/b/", mailLocalAddress=["Zed@Example.com", "JOE@example.com"])
    plain_site.configure(mailbox_path=f"mail/{template}")
    plain_site.deliver(to="joe+x@example.com")
    assert plain_site.only_stored(path)


@cases("template, value, cause", {
    "an unknown operator": ("{cn.upper}", "a", ".upper is not"),
    "a dot by its first character": ("{cn.1}/x", ".a", "cannot be one component"),
    "dots by their first two": ("{cn.2}/x", "..a", "cannot be one component"),
    "climbing in several components": ("{cn.path}", "a/../../b", "cannot be one component"),
    "an entry's path after the site's": ("{cn} | {homeDirectory}", "a", "has to come before"),
})
def test_a_template_that_cannot_be_used(plain_site, template, value, cause):
    plain_site.user("joe", cn=value)
    plain_site.configure(mailbox_path=f"mail/{template}")
    plain_site.defers(cause)


@cases("value, size, messages", {
    "Maildir++": ("1000000S,1000C", 1000000, 1000),
    "Maildir++, the other way round": ("5C, 9000s", 9000, 5),
    "Dovecot with a unit": ("*:storage=1G", 1 << 30, 7),
    "Dovecot counts kilobytes": ("*:storage=2048", 2 << 20, 7),
    "Dovecot with two limits": ("*:bytes=9000:messages=5", 9000, 5),
})
def test_a_quota(plain_site, value, size, messages):
    plain_site.configure(units_quota="M", defaults_quota_messages=7)
    plain_site.user("joe", mailQuota=value)
    usage = plain_site.json("quota", "joe@example.com")[1]
    assert (usage["bytes_limit"], usage["messages_limit"]) == (size, messages)


@cases("unit, size", {"bytes": ("1000000", 3_000_000), "with a letter": ("1000K", 3000 << 10)})
def test_a_unit_may_be_a_power_of_ten(plain_site, unit, size):
    plain_site.configure(units_quota=unit)
    plain_site.user("joe", mailQuota=3)
    assert plain_site.json("quota", "joe@example.com")[1]["bytes_limit"] == size
    plain_site.defers("power of ten", None, "-o", "units.quota=1024")


@cases("value, status", {
    "a bit among others": (66050, "5.2.1"), "a negative number": (-2, "5.2.1"), "two bits": (0x11, "4.2.1"),
    "one of two bits": (0x10, ""), "a glob": ("Locked out", "4.2.1"), "brackets as they stand": ("[X]", "5.2.1"),
})
def test_values_take_bit_tests_and_globs(plain_site, value, status):
    plain_site.configure(values_status="&2=disabled, &0x11=hold, lock*=hold, [x]=disabled, *=active")
    plain_site.user("joe", doorstepStatus=value)
    assert plain_site.attempt(None, "-e").status == status


@cases("store, cause", {
    "a path": ("maildir:{home}/Maildir/", None), "the home": ("maildir:~/Maildir:INDEX=/var/index", None),
    "another layout": ("maildir:{home}/Maildir:LAYOUT=fs", "LAYOUT=fs"), "another format": ("mdbox:{home}", "mdbox"),
})
def test_a_store_as_dovecot_writes_it(plain_site, store, cause):
    home = plain_site.mailbox("home")
    plain_site.user("joe", mailMessageStore=store.format(home=home), homeDirectory=home, uidNumber=65534,
                    gidNumber=65534)
    if cause:
        plain_site.defers(cause)
    else:
        plain_site.deliver()
        assert plain_site.only_stored("home/Maildir")


def test_keep_no_copy_without_a_forward_keeps_the_copy(plain_site):
    plain_site.user("joe", mailDeliveryOption="forward")
    plain_site.deliver()
    assert plain_site.only_stored()


def test_without_default_attributes_only_those_named_count(plain_site):
    plain_site.user("joe", mailForwardingAddress="a@example.net", mailQuota=1)
    plain_site.configure(directory_default_attributes="no")
    plain_site.defers("attributes.address or directory.query")
    plain_site.configure(attributes_address="mailLocalAddress")
    plain_site.deliver()
    assert plain_site.only_stored() and not plain_site.sent()


@cases("key, condition, cause", {
    "for an attribute that is not named": ("forward.mailForward", "(a=b)", "does not name mailforward"),
    "that needs a server": ("forward", "(a~=b)", "without a server"),
    "for no setting": ("froward", "(a=b)", "did you mean conditions.forward"),
})
def test_a_mistake_in_a_condition_is_named(plain_site, key, condition, cause):
    plain_site.configure(**{f"conditions_{key}": condition})
    plain_site.defers(cause)


def test_an_attribute_is_read_by_any_of_its_names_and_check_asks_for_the_first(plain_site, start):
    slapd = start(Slapd)
    slapd.user("ann", objectClass=["account", "inetLocalMailRecipient", "extensibleObject"], street="disabled")
    for name in "streetAddress", "2.5.4.9":
        plain_site.use(slapd, attributes_status=name)
        plain_site.refuses("5.2.1", to="ann@example.com")
        (fault,) = plain_site.json("check")[1]["faults"]
        assert name in fault["detail"] and fault["remedy"] == "write street in the configuration"


def test_agreeing_entries_with_long_lists_count_as_one(plain_site):
    members = [f"m{number}@example.net" for number in range(900)]
    for name, order in ("a", 1), ("b", -1):
        plain_site.user(name, mailLocalAddress="all@example.com", mgrpRFC822MailMember=members[::order])
    plain_site.configure(mailbox_path="mail/all")
    plain_site.deliver(to="all@example.com")
    assert sorted(plain_site.only_sent().recipients) == sorted(members)


PIECES = ["", "sue", "@", "a@b", "@example.com", "uid=", "uid=joe,dc=example,dc=com", "ldap:///", "??sub?", "(", ")",
          "*", "\\",
          "\0", "\n", " ", ",", "=", "#'", "..", "/", "file:", "maildir:", "~/", "*:", "storage=", "-1", "9" * 30, "1S",
          "%", "{",
          "é", '"', "::", "/C=", "joe@example.com", "x" * 1000]


def test_check_survives_bad_values_of_every_setting(site, thorough):
    chance = random.Random(14)
    attributes = re.findall(r'\{"\w+", "(\w+)", value_', (ROOT / "lda/config/settings.c").read_text()) + ["groupName"]
    assert len(attributes) > 20
    count = len(attributes) * (300 if thorough else 30)
    site.ldif.write_text(ldif_entry("joe") + "".join(ldif_entry(f"u{number}", **{
        attributes[number % len(attributes)]: ["".join(chance.choices(PIECES, k=chance.randint(1, 4)))
                                               for _ in range(chance.choice([1, 1, 2]))],
        "mailLocalAddress": f"u{number}@example.com"}) for number in range(count)))
    site.configure(attributes_member_of="groupName")
    code, findings = site.json("check", "--entries")
    assert code == 1 and f"all {count + 1} were read" in [passed["detail"] for passed in findings["passed"]]


def test_a_filter_or_dn_in_a_legacy_code_page_is_named(plain_site):
    with plain_site.ldif.open("ab") as ldif:
        ldif.write(ldif_entry("team").strip().encode() + "\nmgrpRFC822MailMember: cn=Jörg\n".encode("cp1252"))
    plain_site.defers("is not UTF-8", to="team@example.com")
    with plain_site.config.open("ab") as config:
        config.write("[conditions]\nstatus = (!(l=Köln))\n".encode("cp1252"))
    plain_site.defers("save the file as UTF-8")
