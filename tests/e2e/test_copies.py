"""Each person gets each message once, by whatever ways it comes, and a way that only leads back ends quietly."""

import concurrent.futures
import random
import re
import shutil

import pytest

from harness.cases import cases
from harness.far_end import OUTSIDE, copies, handed_over, mailboxes
from harness.machine import free_port, require_root
from harness.past import DAY, attempt_ago
from harness.postfix import Postfix, listener, snippet
from harness.reports import fields
from harness.scripting import Scripting
from harness.service import Service
from harness.site import SENDER, Site, logged, message

FIVE = ["ann", "bob", "cy", "dee", "joe"]
REQUIRE = 'require ["copy", "editheader", "envelope", "fileinto", "subaddress", "variables"];'
BY_DETAIL = REQUIRE + 'if envelope :detail :matches "to" "?*" { fileinto "${0}"; }'


@pytest.fixture
def site(plain_site):
    return plain_site


def at(*names):
    return [name if "@" in name else f"{name}@example.com" for name in names]


def forwards(*names, keeps=False):
    return {"mailForwardingAddress": at(*names), "mailDeliveryOption": "mailbox" if keeps else None,
            "objectClass": ["person", "inetLocalMailRecipient"]}


def redirects(*names, keeps=False, first=""):
    actions = "".join(f'redirect{" :copy" * keeps} "{to}";' for to in at(*names))
    return {"mailSieveRuleSource": REQUIRE + first + actions}


def group(*names):
    return {"mgrpRFC822MailMember": at(*names)}


def publish(site, entries):
    for name, attributes in entries.items():
        site.user(name, **attributes)


def clique(kind, **options):
    return {name: kind(*(other for other in FIVE if other != name), keeps=True, **options) for name in FIVE}


def once(*names):
    return dict.fromkeys(names, 1)


@cases("entries, first, expected", {
    "five who redirect to each other": (clique(redirects), "joe", once(*FIVE)),
    "five who forward to each other": (clique(forwards), "joe", once(*FIVE)),
    "two members forward to the team": (
        {"team": group("ann", "bob", "joe"), "ann": forwards("team", keeps=True), "bob": forwards("team", keeps=True)},
        "team", once("ann", "bob", "joe")),
    "they keep no copy": (
        {"team": group("ann", "bob", "joe"), "ann": forwards("team"), "bob": redirects("team")}, "team", once("joe")),
    "the one who keeps it has a script": (
        {"team": group("ann", "joe"), "ann": redirects("team"), "joe": redirects(keeps=True)}, "team", once("joe")),
    "only an outside member is left": (
        {"team": group("ann", "x" + OUTSIDE), "ann": forwards("team")}, "team", once("x" + OUTSIDE)),
    "a circle beside a reader": (
        {"team": group("ann", "joe"), "ann": forwards("bob"), "bob": forwards("ann")}, "team", once("joe")),
    "a reader before the circle": (
        {"joe": redirects("ann", keeps=True), "ann": forwards("bob"), "bob": forwards("ann")}, "joe", once("joe")),
    "two ways to one who forwards outwards": (
        {"team": group("ann", "joe"), "ann": forwards("joe"), "joe": forwards("x" + OUTSIDE)},
        "team", once("x" + OUTSIDE)),
    "a group with rules of its own inside another": (
        {"all": group("team", "joe"), "team": {**group("joe"), "doorstepMaxMessageSize": "1M"}}, "all", once("joe")),
})
@pytest.mark.parametrize("state", [None, "state"])
def test_everybody_has_one_copy_and_the_sender_no_bounce_when(site, entries, first, expected, state):
    site.configure(site_state=state)
    publish(site, entries)
    refusals = []
    assert (copies(site, *at(first), refusals=refusals), refusals) == (expected, [])


def test_five_users_each_send_it_on_once_and_the_next_time_again(site):
    publish(site, clique(redirects))
    for times in 1, 2:
        assert copies(site, "joe@example.com") == once(*FIVE) and len(site.sent()) == 5 * times


def test_a_detail_that_grows_comes_to_an_end(site):
    detail = 'if envelope :detail :matches "to" "*" { set "d" "${1}"; }'
    for name, other in ("ann", "joe"), ("joe", "ann"):
        site.user(name, **redirects(*(f"{other}+${{d}}{letter}" for letter in "abcd"), keeps=True, first=detail))
    assert copies(site, "joe@example.com") == once("ann", "joe") and len(site.sent()) == 2


def test_a_subject_that_grows_comes_to_an_end(site):
    tag = 'if header :matches "Subject" "*" { deleteheader "Subject"; addheader "Subject" "x${1}"; }'
    publish(site, {"ann": redirects("joe", keeps=True, first=tag), "joe": redirects("ann", keeps=True, first=tag)})
    assert 2 <= sum(copies(site, "joe@example.com").values()) <= 8


@cases("entries, readers", {
    "two forward to each other": ({"ann": forwards("bob"), "bob": forwards("ann")}, 0),
    "all members forward to the team": (
        {"ann": group("bob", "cy"), "bob": forwards("ann"), "cy": forwards("ann")}, 0),
    "two redirect to each other": ({"ann": redirects("bob"), "bob": redirects("ann")}, 1),
    "two members redirect to each other": (
        {"ann": group("bob", "cy"), "bob": redirects("cy"), "cy": redirects("bob")}, 1),
    "members redirect to each other's group": (
        {"ann": forwards("one", "two"), "one": group("bob"), "two": group("cy"), "bob": redirects("two"),
         "cy": redirects("one")}, 1),
})
def test_a_message_that_reaches_nobody_is_stored_or_else_bounced_when(site, entries, readers):
    publish(site, entries)
    refusals = []
    stored = copies(site, "ann@example.com", refusals=refusals)
    assert set(stored.values()) == ({1} if readers else set()) and set(refusals) == (set() if readers else {"5.4.6"})


@cases("entries, code", {"an alias": ({"joe": forwards("x" + OUTSIDE)}, 77),
                         "a script": ({"joe": redirects("x" + OUTSIDE)}, 0),
                         "a longer way": ({"joe": forwards("ann"), "ann": forwards("x" + OUTSIDE)}, 77)})
def test_mail_that_another_site_only_sends_back_is_not_lost_by(site, entries, code):
    publish(site, entries)
    assert copies(site, "joe@example.com") == once("x" + OUTSIDE)
    assert site.attempt(site.sent()[-1].raw, "-e").code == code and len(site.stored()) == (code == 0)


def test_it_is_known_on_another_host(site, folder):
    (folder / "other").mkdir()
    other = Site(folder / "other", site.program)
    other.configure(site_hostname="other.example.com")
    for host in site, other:
        publish(host, {"team": group("ann", "joe"), "ann": forwards("team", keeps=True)})
    site.deliver(to="team@example.com")
    other.deliver(site.only_sent().raw, to="ann@example.com")
    assert logged(other.deliver(other.only_sent().raw, to="team@example.com"))["copy_of"] and other.only_sent()


def test_it_is_known_though_the_mta_adds_the_fields_that_it_lacks(site):
    site.user("joe", **redirects("ann", keeps=True))
    site.deliver(message(Message_ID=None, Date=None))
    site.deliver(site.only_sent().raw.replace(b"\n\n", b"\nMessage-Id: <9@mta>\nDate: 1 Jan 2027 00:00 +0000\n\n"))
    assert site.only_stored() and site.only_sent()


@cases("old, new", {"the body": (b"Hello", b"Hullo"), "the subject": (b"Lunch", b"Dinner"), "the id": (b"<1@", b"<2@"),
                    "the date": (b"09:30", b"09:31"), "a second author": (b"\nTo:", b"\nFrom: x@example.org\nTo:")})
@pytest.mark.parametrize("entry", [redirects("x" + OUTSIDE, keeps=True), forwards("x" + OUTSIDE, keeps=True),
                                   group("x" + OUTSIDE)], ids=["redirect", "forward", "group"])
def test_trace_fields_suppress_nothing_on_a_message_that_differs_in(site, entry, old, new):
    site.user("joe", **entry)
    site.deliver()
    stored = len(site.stored())
    site.deliver(site.only_sent().raw.replace(old, new))
    assert len(site.stored()) == 2 * stored and len(site.sent()) == 2


def test_a_delivered_to_from_elsewhere_stops_no_redirect(site):
    site.user("joe", **redirects("x" + OUTSIDE))
    site.deliver(b"Received: by pop.example.net\nDelivered-To: joe@example.com\n" + message())
    assert site.only_sent().recipients == ["x" + OUTSIDE] and not site.stored()


def test_mail_that_comes_back_is_not_archived_again(site):
    user = Scripting(site)
    user.program("archive", "echo ran >>$out/archive")
    site.configure(sieve_before=user.file("before.sieve", 'redirect :copy "x@example.net"; pipe :copy "archive";'))
    site.deliver()
    site.deliver(site.only_sent().raw)
    assert site.only_sent() and site.only_stored() and user.written() == {"archive": b"ran\n"}


def test_recipients_of_a_transaction_share_each_effect_and_each_has_a_reply_and_a_dsn(site, start):
    site.user("joe", mailLocalAddress=at("joe", "j.doe"), mailSieveRuleSource=BY_DETAIL,
              **forwards("x" + OUTSIDE, keeps=True))
    client, names = start(Service, site).lmtp(), ["joe", "J.Doe", "joe+work", "joe"]
    for times in 1, 2:
        client.ask(f"MAIL FROM:<{SENDER}>")
        for number, address in enumerate(at(*names)):
            client.ask(f"RCPT TO:<{address}> NOTIFY=SUCCESS ORCPT=rfc822;list{number}@example.com")
        client.ask("DATA")
        assert [client.finish()[:3], *(client.reply()[:3] for _ in names[1:])] == ["250"] * 4
        client.ask("NOOP")
        assert len(site.stored()) == len(site.stored(folder=".work")) == times
        assert sorted(fields(sent)["Action"] if sent.recipients == [SENDER] else "forward"
                      for sent in site.sent()) == ["delivered"] * 4 * times + ["forward"] * times


def test_a_recipient_whom_a_group_of_the_transaction_has_too_gets_one_copy(site, start):
    publish(site, {"ann": {}, "one": group("joe", "ann"), "two": group("ann")})
    assert start(Service, site).lmtp().deliver_to("one", "joe", "two") == ["250 2.0.0"] * 3
    for mail in handed_over(site):
        site.deliver(mail.data, to=mail.recipient)
    assert mailboxes(site) == once("ann", "joe")


def test_a_transactions_retry_doubles_nothing(site, start):
    site.user("joe", **forwards("x" + OUTSIDE, keeps=True))
    service = start(Service, site)
    site.before_sendmail("exit 75")
    assert {reply[0] for reply in service.lmtp().deliver_to("joe", "joe+b")} == {"4"}
    site.before_sendmail("")
    for name in "joe+b", "joe":
        assert service.lmtp().deliver_to(name) == ["250 2.0.0"]
    assert site.only_stored() and site.only_sent()


# copies = once


@pytest.fixture
def joe(site):
    site.user("joe", doorstepCopies="once", mailLocalAddress=at("joe", "j.doe"))
    return site


def test_by_default_a_message_that_is_piped_twice_is_stored_twice(site):
    site.deliver(), site.deliver()
    assert len(site.stored()) == 2 and not (site.mailbox() / "doorstep-state").exists()


def test_a_copy_is_neither_stored_nor_sent_on_nor_piped_though_the_first_is_deleted(site):
    user = Scripting(site)
    user.program("p", "echo ran >>$out/p")
    user.script('pipe :copy "p"; redirect :copy "x@example.net";', doorstepCopies="once")
    site.deliver()
    site.files()[0].unlink()
    site.deliver(b"Received: by another way\n" + message("X-Spam: No"), to="joe+b@example.com", sender="b@example.org")
    assert not site.stored() and site.only_sent() and user.written() == {"p": b"ran\n"}


def test_the_log_and_explain_say_when_the_first_came(joe):
    attempt_ago(joe, 2 * DAY)
    explained = joe.json("explain", "-f", SENDER, "-d", "j.doe@example.com")[1]
    first = logged(joe.deliver(to="j.doe@example.com"))["copy_of"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", first) and joe.only_stored()
    assert explained["actions"] == [] and any(first in note for note in explained["notes"])


@cases("first, second", {
    **{field: (message(), message(**{field: "x@example.org"}))
       for field in "Message_ID From Date Subject To Cc".split()},
    "a footer": (message(), message(body="Hello.\n-- \nThe list\n")),
    "no id": (message(Message_ID=None),) * 2, "an empty id": (message(Message_ID="<>"),) * 2,
    "a long body's end": (message(body="x\n" * 99999 + "a\n"), message(body="x\n" * 99999 + "b\n")),
})
def test_other_mail_is_stored_though_it_differs_only_in(joe, first, second):
    joe.deliver(first), joe.deliver(second)
    assert len(joe.stored()) == 2


@cases("days, count", {"within a week": (6.9, 1), "after a week": (7.1, 2)})
def test_it_comes_again(joe, days, count):
    attempt_ago(joe, int(days * DAY))
    joe.deliver(), joe.deliver()
    assert len(joe.stored()) == count


def test_a_copy_may_fill_another_folder(site):
    site.user("joe", doorstepCopies="once", mailSieveRuleSource=BY_DETAIL)
    for address in at("joe", "joe+work", "joe+work", "joe"):
        site.deliver(to=address)
    assert site.only_stored() and site.only_stored(folder=".work")


def test_copies_that_arrive_at_the_same_moment_are_stored_once(joe):
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(joe.deliver, [message(Message_ID=f"<{number // 4}@x>") for number in range(120)]))
    assert len(joe.stored()) == 30


def test_one_that_was_refused_is_stored_when_it_comes_again(site):
    site.user("joe", doorstepCopies="once", mailQuota="10")
    site.refuses("5.2.2")
    site.user("joe", doorstepCopies="once")
    site.deliver()
    assert site.only_stored()


def test_again_delivers_it_on_purpose_to_the_members_too(site):
    site.configure(defaults_copies="once")
    site.user("team", **group("joe", "joe+b"))
    assert copies(site, "team@example.com") == once("joe") and copies(site, "team@example.com") == {}
    site.deliver(site.only_stored(), "--again", to="team@example.com")
    site.deliver(site.sent()[-1].raw), site.deliver(site.sent()[-1].raw)
    site.deliver(site.stored()[0], "--again")
    assert len(site.stored()) == 3


def records(site):
    return list(site.mailbox().glob("doorstep-state/v2/history/copies.*"))


@cases("damage", {
    "missing": lambda record: shutil.rmtree(record.parents[2]),
    "rubbish": lambda record: record.write_bytes(random.Random(1).randbytes(5000)),
    "cut short": lambda record: record.write_bytes(record.read_bytes().split(b"\nclaim")[0]),
    "a folder": lambda record: (record.unlink(), record.mkdir()),
    "no folder": lambda record: (shutil.rmtree(record.parent), record.parent.touch()),
})
def test_the_message_is_stored_again_if_its_record_is(joe, damage):
    joe.deliver()
    damage(*records(joe))
    joe.deliver()
    assert len(joe.stored()) == 2


def test_expired_records_are_swept(joe):
    for number in range(20):
        attempt_ago(joe, 8 * DAY, message(Message_ID=f"<old{number}@x>"))
    for number in range(60):
        joe.deliver(message(Message_ID=f"<{number}@x>"))
    assert len(records(joe)) == 60


def kill_at(site, call, nth):
    site.deliver(message(Subject="first"))
    site.files()[0].unlink()
    assert site.attempt(through=["strace", "-o", "/dev/null", f"--inject={call}:signal=KILL:when={nth}"]).code == -9


def as_after_a_reboot(site):
    for record in records(site):
        record.write_text(re.sub(r"[0-9a-f]{8}-", "00000000-", record.read_text()))


def remove_folders(site):
    for name in "tmp", "new":
        shutil.rmtree(site.mailbox() / name)


@cases("call, nth, then, count", {
    "before the move": ("renameat2", 1, lambda site: None, 1),
    "before the move, and the folder is made anew": ("renameat2", 1, remove_folders, 1),
    "before the move, and a reboot loses the file": (
        "renameat2", 1, lambda site: (as_after_a_reboot(site), site.message_files()[0].unlink()), 1),
    "after the move": ("fsync", 2, lambda site: None, 1),
    "after the move, and a reboot": ("fsync", 2, as_after_a_reboot, 1),
    "after the move, and the reader deletes it": ("fsync", 2, lambda site: site.files()[0].unlink(), 0),
})
def test_the_retry_settles_a_crash(joe, call, nth, then, count):
    kill_at(joe, call, nth)
    then(joe)
    joe.deliver(through=["strace", "-y", "-o", joe.folder / "trace", "-e", "fsync"])
    assert len(joe.stored()) == len(joe.message_files()) == count
    assert "/new>) " in (joe.folder / "trace").read_text()


def test_the_usual_delivery_makes_no_further_sync_and_maps_only_libc(joe, start):
    start(Service, joe)
    joe.deliver(message(Subject="first"))
    joe.deliver(through=["strace", "-o", joe.folder / "trace"])
    trace = (joe.folder / "trace").read_text()
    assert len(re.findall(r"^\w*sync\w*\(", trace, re.M)) == 2
    assert set(re.findall(r'"[^"]*/(lib[^"/]*\.so)[^"]*".* = \d', trace)) == {"libc.so"}


# Through Postfix


@pytest.mark.parametrize("way", ["lmtp", "pipe", "mailbox_command"])
def test_through_postfix_everybody_has_one_copy_and_the_sender_no_bounce(site, start, way):
    require_root()
    publish(site, {**clique(redirects), "team": group("ann", "bob", "eve"), "eve": forwards("team", keeps=True)})
    port, command = free_port(), f"doorstep -c {site.config}"
    main = {"lmtp": snippet("lmtp-main.cf").replace("2424", str(port)), "pipe": snippet("pipe-main.cf"),
            "mailbox_command": snippet("mailbox-command.cf").replace("bin/doorstep", f"bin/{command}")
            + "mydestination = example.com\n"}[way]
    postfix = start(Postfix, site.program, users=[*FIVE, "eve", "team"], main=main + """
virtual_mailbox_maps = static:senders/
virtual_alias_maps = inline:{{all@example.com=joe@example.com,team@example.com,more@example.com}, \
more@example.com=joe@example.com}
""", master=listener(site) + snippet("pipe-master.cf").replace("doorstep -f", f"{command} -f"))
    site.configure(serve_lmtp=f"127.0.0.1:{port}", defaults_copies="each" if way == "lmtp" else "once")
    if way == "lmtp":
        start(Service, site)
    postfix.send(SENDER, "all@example.com", message())
    assert postfix.all_returned() == [] and mailboxes(site) == once(*FIVE, "eve")
