"""The power fails under real ext4. What was acknowledged is there afterwards, and whole."""

import concurrent.futures
import itertools
import random
import threading

import pytest

from harness.disk import Disk
from harness.machine import require_root, wait_for
from harness.service import Service, run_through
from harness.site import asking, ldif_entry, message

SCRIPT = """require ["fileinto", "variables", "imap4flags"];
if header :matches "X-Folder" "?*" { fileinto :flags "$Work" "${0}"; }
"""


class Agent:
    def __init__(self, site, start):
        self.site = site

    def acknowledges(self, data, *names):
        """Returns those of the names for which the message is said to be safe."""
        results = {name: self.site.attempt(data, to=f"{name}@example.com") for name in names}
        assert all(result.code in (0, 75) for result in results.values()), results
        return [name for name, result in results.items() if result.code == 0]


class Lmtp:
    def __init__(self, site, start):
        site.configure(directory_service=None)
        self.service = start(Service, site)

    def acknowledges(self, data, *names):
        client = self.service.lmtp()
        replies = client.deliver_to(*names, data=data)
        client.ask("QUIT")
        client.close()
        assert all(reply[0] in "24" for reply in replies), replies
        return [name for name, reply in zip(names, replies) if reply[0] == "2"]


each_front_end = pytest.mark.parametrize("kind", [Agent, Lmtp])


@pytest.fixture
def site(plain_site):
    require_root()
    (plain_site.folder / "before.sieve").write_text(SCRIPT)
    plain_site.configure(sieve_before="before.sieve")
    return plain_site


@pytest.fixture
def disk(site, start, thorough):
    return start(Disk, site.folder / "mail", 512 if thorough else 32)


def numbered(number, folder=None):
    return message(Message_ID=f"<{number}@example.org>", X_Folder=folder, body=f"{number}\n" * (1 + number * 37 % 5000))


def copies(site, data, name="joe", folder=None):
    return sum(raw.endswith(data) for raw in site.stored(name, f".{folder}" if folder else ""))


def cut_power(disk):
    disk.cut()
    disk.reboot()


@each_front_end
def test_a_cut_right_after_the_acknowledgement_loses_nothing(site, disk, start, kind):
    """On ext4 any later sync would save what came before, so each delivery gets its own cut."""
    front_end = kind(site, start)
    for number, (what, folder) in enumerate([("new mailbox", None), ("old mailbox", None), ("new folder", "A")]):
        data = numbered(number, folder)
        assert front_end.acknowledges(data, "joe")
        cut_power(disk)
        assert copies(site, data, folder=folder) == 1, what
    assert (site.mailbox() / ".A/dovecot-keywords").read_text() == "0 $Work\n"


@each_front_end
def test_records_outlast_a_cut(site, disk, start, kind):
    site.user("joe", mailForwardingAddress="far@example.net", mailDeliveryOption="mailbox")
    site.user("ann", doorstepMdnPolicy="always")
    front_end = kind(site, start)
    site.before_sendmail("exit 75")
    assert not front_end.acknowledges(message(), "joe")
    cut_power(disk)
    site.before_sendmail("")
    assert front_end.acknowledges(message(), "joe") and site.only_stored() and site.only_sent()
    for _ in range(2):
        assert front_end.acknowledges(asking(), "ann")
        cut_power(disk)
    assert len(site.sent()) == 2


@each_front_end
@pytest.mark.parametrize("nth", [1, 2], ids=["the file's", "the folder's"])
def test_the_cut_does_lose_mail_when_a_sync_is_taken_out(site, disk, start, kind, nth):
    site.deliver()
    run_through(site, "strace", "-D", "-f", "-o", "/dev/null", "-e", "fsync", f"--inject=fsync:retval=0:when={nth}")
    assert kind(site, start).acknowledges(numbered(1), "joe")
    cut_power(disk)
    assert copies(site, message()) == 1 and copies(site, numbered(1)) == 0


class Storm:
    """Four senders at once. New mailboxes and folders keep coming."""

    def __init__(self, site, start, users):
        site.ldif.write_text("".join(ldif_entry(f"user{number}", mailQuota="1G") for number in range(users)))
        self.site, self.users, self.numbers = site, users, itertools.count()
        self.deferred, self.retries = [], 0
        site.configure(defaults_copies="once")
        self.front_ends = [Agent(site, start), Lmtp(site, start)]
        self.offered, self.acknowledged = set(), {front_end: [] for front_end in self.front_ends}

    def send(self, front_end, done):
        while not done.is_set():
            number = next(self.numbers)
            names = [f"user{(number // 4 + step) % self.users}" for step in range(1 + number % 2)]
            folder = f"F{number // 9}" if number % 3 == 0 else None
            data = numbered(number, folder)
            self.offered.add(data)
            safe = front_end.acknowledges(data, *names)
            self.acknowledged[front_end] += [(data, name, folder) for name in safe]
            self.deferred += [(data, name, folder) for name in names if name not in safe]

    def retry(self):
        """As the MTA would. Returns how many of these are there twice."""
        for data, name, _ in self.deferred:
            assert self.front_ends[0].acknowledges(data, name)
        counts = [copies(self.site, *deferred) for deferred in self.deferred]
        self.retries, self.deferred = self.retries + len(counts), []
        assert set(counts) <= {1, 2}
        return counts.count(2)

    def blow_until_cut(self, disk, more):
        """Cuts the power once each front end has acknowledged this many more."""
        goals, done = {end: len(safe) + more for end, safe in self.acknowledged.items()}, threading.Event()
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            jobs = [pool.submit(self.send, front_end, done) for front_end in self.front_ends * 2]
            try:
                wait_for(lambda: any(job.done() for job in jobs)
                         or all(len(self.acknowledged[end]) >= goal for end, goal in goals.items()), pause=0.003)
                disk.cut()
            finally:
                done.set()
        for job in jobs:
            job.result()

    def check(self):
        found = set()
        for path in self.site.message_files():
            if path.parent.name == "new":
                raw, (name, *folder) = path.read_bytes(), path.relative_to(self.site.folder / "mail").parts[:-2]
                data = raw[raw.find(b"From: "):]
                assert data in self.offered and f",S={len(raw)}," in path.name, f"{path} is not whole"
                found.add((data, name, folder[0][1:] if folder else None))
        lost = [(name, folder) for safe in self.acknowledged.values() for data, name, folder in safe
                if (data, name, folder) not in found]
        assert not lost

    def check_quota(self, names):
        """The usage is right without a recount by hand, and each mailbox takes mail again."""
        for name in names:
            estimate, count = (self.site.json("quota", name, *more)[1] for more in ([], ["--recount"]))
            assert estimate == count, name
            self.offered.add(message())
            self.site.deliver(to=f"{name}@example.com")


def test_cuts_while_both_front_ends_deliver_lose_nothing(site, disk, start, thorough):
    storm, chance = Storm(site, start, 200 if thorough else 20), random.Random(1)
    doubled = 0
    for _ in range(40 if thorough else 2):
        before = [len(safe) for safe in storm.acknowledged.values()]
        storm.blow_until_cut(disk, chance.randint(2, 12))
        disk.reboot()
        storm.check()
        doubled += storm.retry()
        storm.check_quota({name for safe, old in zip(storm.acknowledged.values(), before) for _, name, _ in safe[old:]})
    print(f"{disk.cuts} power cuts, {sum(map(len, storm.acknowledged.values()))} acknowledged copies, none lost; "
          f"{storm.retries} retries, {doubled} doubled")
