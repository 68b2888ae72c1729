"""Each set-up is imported, both agents get the same mail, and Dovecot has to show the same."""

import os
import pathlib
import random
import shutil

from harness.dovecot import by_version
from harness.dovecot_site import VMAIL, Setup, block, in_2_4
from harness.machine import run
from harness.site import SENDER, message

pytest_plugins = ["harness.moving"]

USERS_SCRIPT = """require ["fileinto", "mailbox", "imap4flags", "variables"];
if header :matches "X-Create" "*" { fileinto :create :flags ["\\\\Flagged", "Label"] "${1}"; }
elsif header :matches "X-File" "*" { fileinto "${1}"; }
elsif not exists "X-Untouched" { addflag "Own"; }
"""
SITE_FILES = {
    "before/10-spam.sieve": 'require ["fileinto", "mailbox", "special-use"];\n'
                            'if exists "X-Spam" { fileinto :specialuse "\\\\Junk" :create "Junk"; stop; }\n',
    "example.com/after.sieve": 'require "imap4flags";\nif not exists "X-Untouched" { addflag "After"; }\n',
    "default.sieve": 'require "imap4flags";\nif not exists "X-Untouched" { addflag "Default"; }\n',
    "filter.sieve": 'require "vnd.dovecot.filter";\nif not exists "X-Untouched" { filter "tag"; }\n',
    "bin/tag": "#!/bin/sh\nexec sed 's/^Subject: /Subject: tagged /'\n",
}
BEFORE, AFTER = ["@ROOT@/before"], ["@ROOT@/%d/after.sieve"]
DEFAULT, FILTER = "@ROOT@/default.sieve", "@ROOT@/filter.sieve"
USUAL = {"auto": {"Junk": "subscribe", "Trash": "create"}, "uses": {"Junk": "\\Junk", "Trash": "\\Trash"}}
BY_LOGIN = {"user": "{}", "filter": "(&(objectClass=account)(uid=%u))"}
HOME_IN_ENTRY = {"home": None, "fields": {"home": "%{ldap:homeDirectory}"}}

PRODUCTS = {
    "iRedMail": Setup(
        filter="(&(objectClass=account)(accountStatus=active)(enabledService=mail)(enabledService=%Ls)"
               "(|(mail=%u)(&(enabledService=shadowaddress)(shadowAddress=%u))))",
        fields={"user": "%L{ldap:mail}", "home": "%L{ldap:homeDirectory}",
                "mail": "%{ldap:mailboxFormat:maildir}:~/%{ldap:mailboxFolder:Maildir}/",
                "quota_rule": "*:bytes=%{ldap:mailQuota:1048576}"},
        separator="/", shared=True, plugins=["acl"], quota="count", grace="10K", creates=True, subscribes=True,
        script="~/sieve/dovecot.sieve", before=BEFORE, **USUAL),
    "docker-mailserver": Setup(
        filter="(&(mailEnabled=TRUE)(mail=%u))", path="@ROOT@/mail/%d/%n", home="@ROOT@/mail/%d/%n/home",
        fields={"home": "%{ldap:mailHomeDirectory | default('@ROOT@/mail/homeless')}",
                "mail_path": "%{ldap:mailStorageDirectory | default('~/Maildir')}"},
        attrs="mailHomeDirectory=home,mailLocation=mail", before=[FILTER], after=BEFORE, programs=True, **USUAL),
    "YunoHost": Setup(
        filter="(&(objectClass=account)(uid=%n))", name_format="%Ln", home="@ROOT@/mail/%n", path="@ROOT@/mail/%n",
        fields={"quota_rule": "*:bytes=%{ldap:mailuserquota:0}"}, attrs="mailuserquota=quota_rule=*:bytes=%$",
        quota="maildir", ignored=["SPAM", "Trash"], before=BEFORE, script="@ROOT@/mail/sievescript/%n/.dovecot.sieve",
        scripts="@ROOT@/mail/sievescript/%n/scripts/", **USUAL),
    "Univention": Setup(
        filter="(&(objectClass=account)(mailPrimaryAddress=%u))", home="@ROOT@/mail/private/%Ld/%Ln",
        fields={"quota_rule": "*:storage=%{ldap:univentionMailUserQuota:0}M"},
        attrs="univentionMailUserQuota=quota_rule=*:storage=%$M", separator="/", escape="^",
        public={"subscriptions": "no"}, quota="maildir", limit="100K", extra={"Trash": "100M"}, **USUAL),
    "NethServer": Setup(
        user="{}", filter="(&(objectClass=account)(sAMAccountName=%n))", home="@ROOT@/mail/%Lu", separator="/",
        escape="^", public={}, shared=True, plugins=[], quota="count", limit="100K", before=BEFORE, **USUAL),
    "FusionDirectory": Setup(
        filter="(&(objectClass=account)(|(mail=%u)(mailAlias=%u)))",
        fields={"user": "%{ldap:uid}", "quota_rule": "*:storage=%{ldap:univentionMailUserQuota:0}M"},
        attrs="uid=user,univentionMailUserQuota=quota_rule=*:storage=%$M", home="@ROOT@/mail/%Lu", quota="count"),
    "FreeIPA": Setup(
        **BY_LOGIN, home=None, owner=None, attrs="homeDirectory=home,uidNumber=uid,gidNumber=gid",
        fields={"home": "%{ldap:homeDirectory}", "uid": "%{ldap:uidNumber}", "gid": "%{ldap:gidNumber}"}),
    "Active Directory": Setup(
        filter="(&(objectClass=account)(mail=%u)(!(accountStatus=disabled)))", home=None,
        fields={"home": "@ROOT@/mail/%Ld/%L{ldap:sAMAccountName}"}, default=DEFAULT),
    "lldap": Setup(is_static=True, home=None, fields={"home": "@ROOT@/mail/%n"}),
}

LOCATIONS = {
    "domain and name": Setup(home=None, path="@ROOT@/mail/%d/%n", script=None),
    "whole address": Setup(path="@ROOT@/mail/%u/Maildir", creates=True, after=AFTER),
    "first letter": Setup(home="@ROOT@/mail/%d/%1n/%n", subscribes=True, creates=True),
    "first two letters": Setup(home="@ROOT@/mail/%1n/%1.1n/%n", path="%h/mail"),
    "capitals kept": Setup(name_format="%u", home="@ROOT@/mail/%Ld/%n"),
    "home in the entry": Setup(**HOME_IN_ENTRY, path="%h/Maildir", index="@ROOT@/mail/index/%u"),
    "relative home in the entry": Setup(home=None, fields={"home": "@ROOT@/mail/%{ldap:storageMaildir}"},
                                        attrs="storageMaildir=home=@ROOT@/mail/%$"),
    "name from the entry": Setup(home=None, fields={"user": "%{ldap:mail}", "home": "@ROOT@/mail/%n"}, path="~/%n"),
    "a default domain": Setup(user="{}", script=None,
                              more=by_version("auth_default_realm", "auth_default_domain") + " = example.com"),
    "nested directories": Setup(layout="fs", **USUAL),
    "nested directories in UTF-8": Setup(layout="fs", utf8=True, separator=".", creates=True),
    "control directory": Setup(control="@ROOT@/mail/control/%d/%n", quota="maildir", limit="100K", **USUAL),
    "inbox directory": Setup(inbox="~/Maildir/.INBOX"),
    "prefix of Courier": Setup(prefix="INBOX.", separator=".", quota="maildir", limit="100K",
                               ignored=[by_version("INBOX.SPAM", "SPAM")],
                               **USUAL),
}


def namespace(name, path, *lines):
    place = by_version(f"location = maildir:{path}", f"mail_path = {path}") if path else ""
    return block(f"namespace {name}", place, *lines)


RARER = {
    "domain in the base": Setup(base="ou=%d,dc=example,dc=com", filter="(&(objectClass=account)(uid=%n))"),
    "home in lower case": Setup(**HOME_IN_ENTRY, path="%Lh/Maildir/", script=None),
    "location of the namespace": Setup(more=namespace("inbox", "~/Other", "inbox = yes")),
    "optional prefix": Setup(separator=".", into=["INBOX.Old"], more=namespace(
        "compat", None, "prefix = INBOX.", "separator = .", "hidden = yes", "list = no",
        "alias_for = " + by_version("", "inbox"))),
    "second private namespace": Setup(separator="/", into=["Archive/2026"],
                                      more=namespace("archive", "~/archive", "prefix = Archive/", "separator = /")),
    "one script": Setup(script="~/filter.sieve", scripts=None),
    "a rule in the entry": Setup(quota="maildir", attrs="quotaRule=quota_rule",
                                 fields={"quota_rule": "*:bytes=%{ldap:mailQuota:0}"}),
    "a limit in the root and the entry": Setup(
        quota="count", fields={"quota_rule": "*:bytes=%{ldap:mailQuota:0}"},
        more=by_version("", block('quota "User quota"', "storage_size = 5M"))),
    "a limit of messages": Setup(quota="maildir", more=by_version(block("plugin", "quota_rule2 = *:messages=4"),
                                                                  "quota_message_count = 4")),
    "room in a folder": Setup(quota="maildir", limit="50K", extra={"SPAM": "100K"}, grace="1K"),
    "a full mailbox defers": Setup(quota="count", limit="100K", grace="1K", more="quota_full_tempfail = yes"),
    "a fixed domain": Setup(user="{}", name_format="%Ln@example.com"),
    "a field for the root": Setup(
        quota="count", attrs="mailQuota=quota_rule=*:bytes=%$",
        fields={'"quota/User quota/storage_size"': "%{ldap:mailQuota:0}"},
        more=by_version("", block('quota "User quota"', "storage_size = 5M"))),
    "a field beside the namespace's location": Setup(fields={"mail": "maildir:~/Field"},
                                                     more=namespace("inbox", "~/Other", "inbox = yes")),
    "a field beside a public namespace": Setup(fields={"mail": "maildir:~/Field"}, public={}),
    "escape with nested directories": Setup(layout="fs", separator=".", escape="+", into=["a/b"], creates=True),
    "names of every kind": Setup(separator="/", escape="^", subscribes=True,
                                 into=["a&b", "~x", "inbox/sub", "a b/.c", "50%", "x^y", "cur"]),
}


def seeded(seed):
    pick = random.Random(seed).choice
    separator, layout = pick([None, "/", "."]), pick([None, None, "fs"])
    shown = separator or ("/" if layout else ".")
    prefix = pick(["", "", f"INBOX{shown}"])
    return Setup(
        **pick([{}, {}, BY_LOGIN, {"fields": {"user": "%{ldap:mail}"}}, {"filter": "(uid=%n)"}]),
        home=pick(["@ROOT@/mail/%u", "@ROOT@/mail/%1n/%n", "@ROOT@/mail/%2Lu/%Ln"]),
        path=pick(["~/Maildir", "%h/mail/", "@ROOT@/mail/boxes/%n"]), layout=layout, utf8=pick([False, True]),
        control=pick([None, None, "~/control", "@ROOT@/mail/control/%Lu"]), index=pick([None, "~/index"]),
        separator=separator, prefix=prefix, escape=pick([None, None, "^"]), creates=pick([False, True]),
        subscribes=pick([False, True]), public=pick([None, {}, {"subscriptions": "no"}]),
        quota=pick([None, "maildir", "count"]), limit="100K", ignored=pick([[], ["SPAM"]]),
        grace=pick([None, "1K", "50K"]), before=pick([[], BEFORE]) * (not prefix),
        after=pick([[], ["@ROOT@/example.com/after.sieve"]]),
        default=pick([None, DEFAULT]), **pick([{}, USUAL]))


def mail_for(setup):
    """Each delivery as the user, the message and further arguments."""
    separator = setup.separator or ("/" if setup.layout == "fs" else ".")
    large = ("x" * 59 + "\n") * 1000

    def to_joe(subject, *fields, **options):
        return "JOE", message(*fields, Subject=subject, Message_ID=f"<{subject}@example.org>", **options), []

    yield "ann", message(Subject="first"), []
    yield "gone", message(Subject="disabled"), []
    # Where -m falls back to the inbox, only Doorstep keeps a script's flags, so this one gets none.
    yield "joe", message("X-Untouched: yes", Subject="named"), ["-m", f"{setup.prefix}Missing"]
    if setup.script:
        yield to_joe("created", f"X-Create: {setup.prefix}Lists{separator}Büro")
        yield to_joe("dotted", f"X-Create: {setup.prefix}shop.test")
    for number, folder in enumerate(setup.into):
        yield to_joe(f"into-{number}", f"X-Create: {folder}")
    if setup.script and setup.auto:
        yield to_joe("declared", f"X-File: {setup.prefix}Junk")
    if setup.public is not None:
        yield to_joe("public", f"X-Create: Public{separator}News")
    if setup.before:
        yield to_joe("spam", "X-Spam: yes")
    if setup.quota:
        yield to_joe("ignorable", f"X-Create: {setup.prefix}SPAM", body=large)
        yield to_joe("within-grace", body=large)
        yield to_joe("beyond-grace", body=large)


def install_scripts(moves, setup):
    for name, text in SITE_FILES.items():
        path = moves.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
    if not setup.script:
        return
    wanted = setup.script.replace("~", "%h").replace("@ROOT@", str(moves.folder))
    name = setup.user.format("JOE")
    script = pathlib.Path(moves.dovecot.run("doveadm", "user", "-x", by_version("service=lda", "protocol=lda"), "-e",
                                            by_version(wanted, in_2_4(wanted)), name).stdout.decode().strip())
    assert moves.folder in script.parents, moves.dovecot.daemon.said()
    script.parent.mkdir(parents=True)
    script.write_text(USERS_SCRIPT)
    owner = (setup.owner, setup.owner) if setup.owner else (VMAIL + 1, VMAIL + 2)
    for folder in script.parents:
        if moves.folder / "mail" in folder.parents:
            os.chown(folder, *owner)
            folder.chmod(0o700 if setup.owner or folder == script.parent else 0o777)


def as_dovecot_shows(moves, setup):
    """The messages with their folders and flags, and Joe's folders, subscriptions and quota."""
    doveadm, joe, ann = moves.dovecot.doveadm, setup.user.format("JOE"), setup.user.format("ann")

    def messages(user):
        folders = ["mailbox", "*", "OR", "mailbox", "INBOX"] if setup.public is not None else ["all"]
        rows = doveadm("fetch", "-u", user, "mailbox hdr.subject flags", *folders)
        return sorted((folder, subject, sorted(set(flags.split()) - {"\\Recent"})) for folder, subject, flags in rows)

    # The quota comes first, before anything makes Dovecot count again. Trace fields differ in size.
    quota = [(kind, int(used) // (30 if kind == "STORAGE" else 1), limit)
             for _, kind, used, limit, _ in doveadm("quota", "get", "-u", joe)] if setup.quota else None
    lists = [sorted(moves.dovecot.run("doveadm", "mailbox", "list", *option, "-u", joe).stdout.decode().splitlines())
             for option in ([], ["-s"])]
    owners = {(path.stat().st_uid, path.stat().st_gid) for path in moves.site.message_files()}
    return {"joe": messages(joe), "ann": messages(ann), "folders": lists[0], "subscribed": lists[1], "quota": quota,
            "owners": owners}


def deliver_all(setup, deliver):
    return [deliver(data, "-e", "-f", SENDER, "-d", setup.user.format(user), *arguments)
            for user, data, arguments in mail_for(setup)]


def test_dovecot_shows_the_same_after_either_agent(moves, setup):
    moves.begin(setup)
    moves.dovecot.start()
    install_scripts(moves, setup)
    mail, start = moves.folder / "mail", moves.folder / "start"
    run("cp", "-a", mail, start)

    code, losses = moves.imported()
    assert code == 0, losses
    assert moves.differences() == []
    assert sorted(path.relative_to(mail) for path in mail.rglob("*")) == \
        sorted(path.relative_to(start) for path in start.rglob("*"))

    expected = {"exit codes": deliver_all(setup, moves.dovecot.deliver), **as_dovecot_shows(moves, setup)}
    assert expected["ann"] and expected["joe"], moves.dovecot.daemon.said()
    shutil.rmtree(mail)
    start.rename(mail)
    codes = deliver_all(setup, lambda data, *arguments: moves.site.run(*arguments, data=data).code)
    assert {"exit codes": codes, **as_dovecot_shows(moves, setup)} == expected


def pytest_generate_tests(metafunc):
    setups = {**PRODUCTS, **LOCATIONS, **{f"seed {seed}": seeded(seed) for seed in range(4)}}
    if metafunc.config.getoption("thorough"):
        setups.update({**RARER, **{f"seed {seed}": seeded(seed) for seed in range(200)}})
    metafunc.parametrize("setup", list(setups.values()), ids=list(setups))
