"""The example files for directories that Doorstep does not own."""

import json

import pytest

from harness.machine import ROOT
from harness.slapd import Slapd

EXAMPLES = ROOT / "config/examples"

# Just enough of each foreign schema for slapd to hold its attribute names.
FOREIGN = ("mailAlternateAddress mailQuotaSize accountStatus deliveryMode mailAlias mailEnabled "
           "mailHomeDirectory mailStorageDirectory proxyAddresses sAMAccountName userAccountControl").split()
SCHEMA = "".join(f"attributetype ( 2.25.1.{number} NAME '{name}' SUP name )\n"
                 for number, name in enumerate(FOREIGN)) + "".join(
    f"objectclass ( 2.25.2.{number} NAME '{name}' AUXILIARY )\n"
    for number, name in enumerate(["qmailUser", "PostfixBookMailAccount", "user"]))


@pytest.fixture
def example(site, start):
    def example(name, kind, **attributes):
        slapd = start(Slapd, extra=SCHEMA)
        slapd.user("ann", objectClass=["account", "extensibleObject", kind], mailLocalAddress=None,
                   mail="ann@example.com", **attributes)
        site.use(slapd, mailbox_user="nobody")
        site.config.write_text((EXAMPLES / name).read_text() + site.config.read_text())
        site.deliver(to="ann@example.com")
        site.deliver(to="alias@example.com")
        return slapd
    return example


def quota(site):
    return json.loads(site.run("quota", "ann@example.com", "--json").output)["bytes_limit"]


def status(site):
    return site.attempt(None, "-e", to="ann@example.com").status


def test_qmail_ldap(site, example):
    slapd = example("qmail-ldap.conf", "qmailUser", mailAlternateAddress="alias@example.com",
                    mailQuotaSize=90000, accountStatus="noaccess",
                    mailForwardingAddress="a@example.net")
    slapd.replace("ann", "deliveryMode", "nolocal")
    site.deliver(to="ann@example.com")
    assert (len(site.stored("ann")), len(site.sent()), quota(site)) == (2, 3, 90000)
    slapd.replace("ann", "accountStatus", "disabled")
    assert status(site) == "5.2.1"


def test_postfix_book(site, example):
    slapd = example("postfix-book.conf", "PostfixBookMailAccount", mailAlias="alias@example.com",
                    mailQuota=100, mailEnabled="TRUE", mailHomeDirectory=site.mailbox("home"),
                    mailStorageDirectory=f"maildir:{site.mailbox('home')}/Maildir/")
    assert (len(site.stored("home/Maildir")), quota(site)) == (2, 100 << 10)
    slapd.replace("ann", "mailQuota", "100M")
    slapd.replace("ann", "mailEnabled", "FALSE")
    assert (quota(site), status(site)) == (100 << 20, "5.2.1")


def test_active_directory(site, example):
    slapd = example("active-directory.conf", "user", sAMAccountName="ANN1", userAccountControl=512,
                    proxyAddresses=["SMTP:alias@example.com", "SIP:sip@example.com", "X500:/o=x"])
    site.deliver(to="ann1")
    assert len(site.stored("ann")) == 3 and site.attempt(to="sip@example.com").code == 67
    slapd.replace("ann", "userAccountControl", 4260354)
    assert status(site) == "5.2.1"


def test_users_may_edit_their_courtesies_but_not_their_mailbox(start):
    rules = [line.replace("olcAccess:", "access") for line in
             (EXAMPLES / "access.ldif").read_text().replace("\n ", "").splitlines()
             if line.startswith("olcAccess:")]
    slapd = start(Slapd, extra="\n".join(rules))
    slapd.user("ann", userPassword="pw",
               objectClass=["account", "extensibleObject", "inetLocalMailRecipient"])
    own = {"dn": f"uid=ann,{slapd.base}", "password": "pw"}
    for attribute in "mailAutoReplyText", "mailForwardingAddress", "doorstepMdnPolicy":
        slapd.replace("ann", attribute, "x", **own)
        with pytest.raises(AssertionError, match="Insufficient access"):
            slapd.replace("joe", attribute, "x", **own)
    for attribute in ("mailMessageStore", "homeDirectory", "mailQuota", "doorstepStatus", "mailHost", "mail",
                      "mailLocalAddress", "uid", "uidNumber", "gidNumber"):
        with pytest.raises(AssertionError, match="Insufficient access"):
            slapd.replace("ann", attribute, "1", **own)


def test_the_active_directory_example_writes_paths_in_lower_case(plain_site):
    plain_site.user("ann", objectClass="user", mail="ann@example.com", sAMAccountName="Ann.Lee")
    plain_site.configure(mailbox_path=None)
    plain_site.config.write_text((EXAMPLES / "active-directory.conf").read_text() + plain_site.config.read_text())
    _, explanation = plain_site.json("explain", "-d", "ann@example.com", "-f", "")
    assert explanation["actions"][0]["path"] == "/var/vmail/ann.lee"
