"""What an import cannot carry over, what it keeps to itself, and each difference that check --dovecot finds."""

import os
import pty
import re
import subprocess

from harness.cases import cases
from harness.dovecot import VERSION, by_version
from harness.dovecot_site import ENVIRONMENT, Setup, block

pytest_plugins = ["harness.moving"]

LOCATION = by_version("mail_location", "mail_path")


def plugin_setting(line):
    return by_version(block("plugin", line), line)


@cases("setup, setting", {
    "mdbox": (Setup(driver="mdbox"), LOCATION),
    "mbox": (Setup(driver="mbox"), LOCATION),
    "folders in the index": (Setup(layout="index"), LOCATION),
    "an inbox in the spool": (Setup(inbox="/var/mail/%u"), by_version("INBOX=", "mail_inbox_path")),
    "a hashed path": (Setup(path=by_version("/srv/%2Mu", "/srv/%{user | md5}")), LOCATION),
    "a home that nobody has": (Setup(home=None), LOCATION),
    "encryption": (Setup(plugins=["mail_crypt"]), "mail_plugins: mail_crypt"),
    "an unknown plug-in": (Setup(plugins=["scrambler"]), "mail_plugins: scrambler"),
    "a quota on another server": (Setup(quota="imapc"), "quota = imapc"),
    "a further password database behind a static one": (
        Setup(is_static=True, more=by_version(block("passdb", "driver = passwd"), block("passdb passwd"))),
        "passdb passwd"),
    "another home for the other protocol": (
        Setup(more="protocols = lmtp\n" + block("protocol lmtp", "mail_home = /elsewhere")),
        "protocol"),
    "a domain that only the filter adds": (Setup(filter="(mail=%n@example.com)"), "names without a domain"),
    "a default script for each domain": (Setup(default="/etc/sieve/%d.sieve"), "sieve.default"),
    "an owner that is computed": (Setup(fields={"uid": "1%{ldap:a}"}), "userdb field uid"),
    "a namespace for each user": (Setup(fields={"namespace/inbox/prefix": "%{ldap:ou}"}),
                                  "userdb field namespace/inbox/prefix"),
    "a chroot": (Setup(more="mail_chroot = /srv"), "mail_chroot"),
    "a path that would end in a comment": (Setup(more='mail_home = "/srv/a ;b"'), "mailbox.home"),
})
def test_what_would_misplace_mail_is_named_and_exits_1(moves, setup, setting):
    moves.begin(setup)
    code, losses = moves.imported()
    assert (code, [name for name, harms_mail in losses.items() if harms_mail]) == (1, [setting])


@cases("setup, settings", {
    "nothing": (Setup(quota="maildir", more="auth_verbose = yes\nimap_idle_notify_interval = 1 mins"), []),
    "compression": (Setup(plugins=[by_version("zlib", "mail_compress")]),
                    [by_version("mail_plugins: zlib", "mail_plugins: mail_compress")]),
    "a setting without a counterpart": (Setup(more=plugin_setting("sieve_duplicate_max_period = 9d")),
                                        ["sieve_duplicate_max_period"]),
    "an unknown field": (Setup(fields={"colour": "%{ldap:ou}"}), ["userdb field colour"]),
    "logins, and the domain in a path": (Setup(filter="(uid=%u)"), ["names without a domain"]),
    "a domain in the filter and in no path": (Setup(filter="(mail=%n@example.com)", home="@ROOT@/mail/%n"), []),
    "the last login": (Setup(plugins=["last_login"]), ["mail_plugins: last_login"]),
    "a script's log": (Setup(more=plugin_setting(by_version("sieve_user_log", "sieve_user_log_path") + " = ~/log")),
                       [by_version("sieve_user_log", "sieve_user_log_path")]),
    "dirty syncs": (Setup(more="maildir_very_dirty_syncs = yes"), ["maildir_very_dirty_syncs"]),
    "access lists": (Setup(public={}, plugins=["acl"]), [by_version("acl", "acl_driver")]),
})
def test_a_lesser_difference_is_named_and_exits_0(moves, setup, settings):
    moves.begin(setup)
    assert moves.imported() == (0, dict.fromkeys(settings, False))


def test_each_quota_warning_becomes_a_level(moves):
    def warning(number, percent):
        return by_version(block("plugin", f"quota_warning{number} = storage={percent}%% warn {percent}"),
                          block(f"quota_warning at{percent}", f"quota_storage_percentage = {percent}"))

    moves.begin(Setup(quota="maildir", more="\n".join(map(warning, ["", 2, 3], [95, 75, 85]))))
    assert moves.imported() == (0, {"quota_warning": False})
    assert "\nwarning = 75%, 85%, 95%\n" in moves.site.config.read_text()


def imported_key(moves, key):
    found = re.search(rf"^{key} = (.*)", moves.site.config.read_text(), re.MULTILINE)
    return found[1].split(", ") if found else []


def test_the_field_that_scripts_take_for_the_recipient_is_carried_over(moves):
    moves.begin(Setup(more="lda_original_recipient_header = X-Original-To"))
    assert moves.imported() == (0, {})
    assert imported_key(moves, "envelope_to") == ["X-Original-To"]


@cases("setting, off, on", {
    "changes": (by_version("sieve_extensions = -vacation +editheader",
                           block("sieve_extensions", "vacation = no", "editheader = yes")),
                {"vacation", "spamtest"}, {"editheader", "fileinto"}),
    "one for the site alone": (by_version("sieve_global_extensions = +enotify",
                                          block("sieve_global_extensions", "enotify = yes")),
                               {"enotify", "editheader"}, {"vacation"}),
    "a list": (by_version("sieve_extensions = fileinto vacation-seconds", block("sieve_extensions", "regex = no")),
               {"regex"}, {"fileinto", "vacation"}),
})
def test_users_keep_the_extensions_that_they_have(moves, setting, off, on):
    moves.begin(Setup(more=plugin_setting(setting)))
    moves.imported()
    assert set(imported_key(moves, "disabled_extensions")) & (off | on) == off


def test_a_pipe_of_the_sites_stays_so_beside_a_filter_for_users(moves):
    lines = ["sieve_plugins = sieve_extprograms", "sieve_pipe_bin_dir = /site", "sieve_filter_bin_dir = /users",
             *by_version(["sieve_global_extensions = +vnd.dovecot.pipe", "sieve_extensions = +vnd.dovecot.filter"],
                         [block("sieve_global_extensions", "vnd.dovecot.pipe = yes"),
                          block("sieve_extensions", "vnd.dovecot.filter = yes")])]
    moves.begin(Setup(more=plugin_setting("\n".join(lines))))
    moves.imported()
    assert (imported_key(moves, "programs"), imported_key(moves, "site_programs")) == (["/users"], ["/site"])
    assert "vnd.dovecot.pipe" in imported_key(moves, "disabled_extensions")


def import_as_text(moves, *arguments, **options):
    return subprocess.run([*map(str, [*moves.dovecot.through, moves.program, "import", *arguments])],
                          capture_output=True, text=True, **{"env": ENVIRONMENT, **options})


def test_the_file_and_the_terminal_both_list_the_losses(moves):
    moves.begin(Setup(driver="mdbox", plugins=["fts"]))
    done = import_as_text(moves, "dovecot", moves.dovecot.config)
    assert done.returncode == 1
    for said, margin in (done.stdout, "# "), (done.stderr, ""):
        assert f"{margin}- {LOCATION}: Mail is kept in the format mdbox" in said
        assert f"{margin}- mail_plugins: fts: " in said
    lines = done.stdout.splitlines()
    assert all(lines[at - 1].startswith("# ") for at, line in enumerate(lines) if line[:1].isalpha())


@cases("written, password", {
    "in quotes": ('"a #b\\"c"', 'a #b"c'),
    "before a comment": ("abc=d  # the old one", "abc=d"),
})
def test_the_password_is_read_from_dovecots_file_as_dovecot_reads_it(moves, written, password):
    moves.begin(Setup())
    dn = "uid=Ann,ou=example.com,dc=example,dc=com"
    moves.slapd.change(f"dn: {dn}\nchangetype: modify\nreplace: userPassword\nuserPassword: {password}\n")
    ldap, secret = moves.folder / "ldap.conf", moves.folder / "secret.conf"
    kept = [line for line in ldap.read_text().splitlines() if moves.slapd.password not in line]
    ldap.write_text("\n".join([*kept, "!include secret.conf", ""]).replace(moves.slapd.admin, dn))
    secret.write_text(f"{by_version('dnpass', 'ldap_auth_dn_password')} = {written}\r\n")
    assert moves.imported() == (0, {})
    assert password not in moves.site.config.read_text()
    moves.site.deliver(to="ann@example.com")


if VERSION == (2, 3):
    @cases("setup, lines", {
        "a password database behind a static one": (
            Setup(is_static=True), "pass_attrs = userPassword=password,homeDirectory=userdb_home"),
        "a line that goes on after a comment": (
            Setup(), "user_attrs = =nice=0, \\ # and the home\n  =home=%{ldap:homeDirectory}"),
    })
    def test_the_home_may_come_from(moves, setup, lines):
        moves.begin(setup)
        with open(moves.folder / "ldap.conf", "a") as ldap:
            ldap.write(lines + "\n")
        moves.dovecot.start()
        assert moves.imported() == (0, {})
        assert moves.differences() == []


if VERSION == (2, 4):
    def test_a_home_from_the_password_database_is_named_and_exits_1(moves):
        moves.begin(Setup(is_static=True, more="passdb ldap {\n fields {\n  userdb_home = %{ldap:ou}\n }\n}"))
        assert moves.imported() == (1, {"passdb field userdb_home": True})


def test_a_site_that_delivers_by_lmtp_gets_the_settings_of_lmtp(moves):
    moves.begin(Setup(script=None, more="\n".join([
        "protocols = lmtp", block("protocol imap", "mail_home = /elsewhere"),
        block("protocol lmtp", "mail_plugins = sieve", "lda_mailbox_autocreate = yes",
              "lmtp_save_to_detail_mailbox = yes")])))
    assert moves.imported("--protocol", "lmtp") == (0, {})
    moves.site.deliver(to="joe+Lists@example.com")
    assert [path.parent for path in moves.site.message_files()] == [
        moves.folder / "mail/example.com/joe/Maildir/.Lists/new"]
    assert "path = ~/.dovecot.sieve" in moves.site.config.read_text()


@cases("more, links", {"lmtp": ("protocols = lmtp", True), "no lmtp": ("", False),
                       "turned off": ("protocols = lmtp\nmaildir_copy_with_hardlinks = no", False)})
def test_copies_are_links_where_dovecot_makes_links(moves, more, links):
    moves.begin(Setup(script=None, more=more))
    assert moves.imported() == (0, {}) and ("hard_links = yes" in moves.site.config.read_text()) == links


def test_lmtp_with_a_uid_for_each_user_is_told_to_start_as_root(moves):
    moves.begin(Setup(owner=None, fields={"uid": "%{ldap:uidNumber}", "gid": "%{ldap:gidNumber}"},
                      more="protocols = lmtp"))
    assert moves.imported("--protocol", "lmtp") == (0, {})
    assert "enable --now doorstep-root" in moves.site.config.read_text()


def test_an_import_that_cannot_ask_prints_no_configuration(moves):
    moves.begin(Setup(more="no_such_setting = 1"))
    done = import_as_text(moves, "dovecot", moves.dovecot.config)
    assert (done.returncode, done.stdout) == (75, "") and "no_such_setting" in done.stderr
    done = subprocess.run([moves.program, "import", "dovecot"], env={"PATH": "/nowhere"}, capture_output=True)
    assert (done.returncode, done.stdout) == (75, b"") and b"doveconf is not on PATH" in done.stderr
    assert 'cannot import "cyrus"' in import_as_text(moves, "cyrus").stderr


DIFFERENCES = {
    "mailbox.path=~/mail": "mailbox: Ann@Example.com: the mailbox is @/ann/Maildir in Dovecot, and @/ann/mail in",
    "mailbox.control=~/c": "mailbox: Ann@Example.com: the control directory is none in Dovecot, and @/ann/c in",
    "mailbox.user=7:8": "owner: Ann@Example.com: the owner is 5000:5000 in Dovecot, and 7:8 in Doorstep",
    "folders.layout=fs": 'folders: folders.layout is "fs", and Dovecot\'s settings mean "maildir++"',
    "quota.ignore=Trash": 'quota: quota.ignore is "Trash", and Dovecot\'s settings mean "none"',
    "units.quota=K": "quota: Joe@Example.com: the quota in bytes is 102400 in Dovecot, and 104857600 in Doorstep",
    "sieve.path=~/s": "script: Ann@Example.com: the script is @/ann/.dovecot.sieve in Dovecot, and @/ann/s in",
    "sieve.before=/etc": 'script: sieve.before is "/etc", and Dovecot\'s settings mean ""',
    "directory.filter=(mail=*)": "recipient: Gone@Example.com: Dovecot does not know this user, and Doorstep would",
    "directory.filter=(uid=joe)": "recipient: ann@example.com: Dovecot knows this user, and Doorstep would answer: 5.1",
}


def test_check_reports_each_difference_and_changes_nothing(moves):
    moves.begin(Setup(filter="(&(mailEnabled=TRUE)(mail=%u))", quota="maildir",
                      fields={"quota_rule": "*:bytes=%{ldap:mailQuota:0}"}, attrs="mailQuota=quota_rule=*:bytes=%$"))
    assert moves.imported()[0] == 0
    assert [fault for fault in moves.differences() if fault.startswith("dovecot: doveadm ended with status")]
    moves.dovecot.start()
    assert moves.differences() == []
    for override, expected in DIFFERENCES.items():
        expected = expected.replace("@/", f"{moves.folder}/mail/example.com/").lower()
        found = moves.differences("-o", override)
        assert any(fault.lower().startswith(expected) for fault in found), (override, found)
    assert not list((moves.folder / "mail").iterdir())


def test_an_owner_may_be_given_by_name(moves):
    moves.begin(Setup(owner=None, more="mail_uid = nobody\nmail_gid = mail"))
    moves.dovecot.start()
    assert moves.imported()[0] == 0 and moves.differences() == []
    moves.site.deliver()
    assert [(path.owner(), path.group()) for path in moves.site.message_files()] == [("nobody", "mail")]


def test_the_search_may_use_tls_with_the_sites_own_authority(moves):
    moves.begin(Setup())
    with open(moves.folder / "ldap.conf", "a") as ldap:
        ldap.write(by_version("tls = yes\ntls_ca_cert_file", "ldap_starttls = yes\nssl_client_ca_file")
                   + f" = {moves.slapd.certificate}\n")
    assert moves.imported() == (0, {})
    assert "connected with TLS" in moves.site.run("check").output


def test_check_finds_the_one_user_with_another_format(moves):
    moves.begin(Setup(fields={"mail": "%{ldap:mailboxFormat:maildir}:~/Maildir"}))
    moves.dovecot.start()
    assert moves.imported()[0] == 0
    change = "dn: uid=Gone,ou=example.com,dc=example,dc=com\nchangetype: modify\nreplace: mailboxFormat\n"
    moves.slapd.change(change + "mailboxFormat: mdbox\n")
    try:
        assert moves.differences() == [
            "mailbox: Gone@Example.com: the format is mdbox in Dovecot, and maildir in Doorstep"]
        assert moves.site.attempt(to="gone@example.com").code == 75
    finally:
        moves.slapd.change(change)


def test_check_shows_progress_on_a_terminal(moves):
    moves.begin(Setup())
    moves.dovecot.start()
    moves.imported()
    ours, theirs = pty.openpty()
    subprocess.run([*map(str, [*moves.dovecot.through, moves.program, "check", "--dovecot", moves.dovecot.config, "-c",
                               moves.site.config])], stdout=subprocess.DEVNULL, stderr=theirs, env=ENVIRONMENT)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"entries..." in terminal.read(1000)
