"""
Seeded directories of users, aliases, forwards and groups on two hosts. Hand-overs fail now and then, and entries
change between retries. Whoever the directory leads to must have the message, exactly once.
"""

import collections
import dataclasses
import random
import re

import pytest

from harness.machine import free_port
from harness.scripted import SmtpServer
from harness.site import SENDER, Site, message

HOSTS = "127.0.0.2", "127.0.0.3"
DOMAIN = "@example.com"
Mail = collections.namedtuple("Mail", "host sender recipient data")


@dataclasses.dataclass
class Entry:
    host: str
    keeps_copy: bool = True
    routing: str = None
    forward: list = dataclasses.field(default_factory=list)
    members: list = dataclasses.field(default_factory=list)

    def attributes(self):
        sends_on = self.forward or self.members
        return {"mailHost": None if self.routing else self.host, "mailRoutingAddress": self.routing,
                "mailForwardingAddress": self.forward, "mgrpRFC822MailMember": self.members,
                "mailDeliveryOption": "mailbox" if self.keeps_copy and sends_on else None}


class Directory:
    """A tree, in which names often start with another name and a delimiter."""

    def __init__(self, chance):
        self.chance, self.entries, self.numbers = chance, {}, iter(range(1000))
        self.delimiters = chance.choice(["+", "-", "+-"])

    def spell(self, name):
        detail = self.chance.choice(["", "", self.chance.choice(self.delimiters) + "tag"])
        return self.chance.choice([name, name.title()]) + detail + DOMAIN

    def grow(self, depth, parent=None):
        """Returns an address that leads to somebody new."""
        number = next(self.numbers)
        kind = self.chance.choice(["group", "forward", "alias"] * (depth > 0) + ["user", "outside"] * bool(parent))
        if kind == "outside":
            return f"outside{number}@example.net"
        name = f"{parent}-{number}" if parent and self.chance.random() < 0.6 else f"name{number}"
        entry = self.entries[name] = Entry(self.chance.choice(HOSTS), keeps_copy=kind == "user")
        if kind == "alias":
            entry.routing = self.grow(depth - 1, name)
        elif kind != "user":
            targets = entry.members if kind == "group" else entry.forward
            targets += [self.grow(depth - 1, name) for _ in range(self.chance.randint(1, 3))]
            entry.forward += [self.grow(0, name)] if self.chance.random() < 0.5 else []
            targets += self.chance.choice([[], [], [targets[0].upper()], ["not an address"]])
            entry.keeps_copy = kind == "forward" and self.chance.random() < 0.6
            entry.forward += [self.spell(name)] if entry.keeps_copy and self.chance.random() < 0.3 else []
        return self.spell(name)

    def holder(self, address):
        """The longest name that exists."""
        local = address.lower().removesuffix(DOMAIN)
        return max((name for name in self.entries
                    if local == name or any(local.startswith(name + mark) for mark in self.delimiters)),
                   key=len, default=None)

    def reached(self, address):
        """The model: the mailboxes and outside addresses that have to get mail for this address."""
        name = self.holder(address)
        if name is None:
            return {address.lower()} if "@" in address else set()
        entry = self.entries[name]
        targets = [target for target in [entry.routing, *entry.forward, *entry.members]
                   if target and self.holder(target) != name]
        return ({name} if entry.keeps_copy else set()).union(*map(self.reached, targets))

    def change(self, address):
        name = self.holder(address)
        entry = self.entries[name]
        if entry.members:
            entry.members.insert(0, self.grow(0, name))
            entry.members += [entry.forward.pop()] if entry.forward else []
        elif entry.forward:
            entry.forward.insert(0, self.grow(0, name))
            entry.keeps_copy = True


class Network:
    """Stands for the two MTAs: it queues what Doorstep hands over, and tries again what it defers."""

    def __init__(self, start, folder, program):
        port = free_port()
        self.servers = {host: start(SmtpServer, host=host, port=port) for host in HOSTS}
        self.port, self.folder, self.program = port, folder, program

    def open_sites(self, seed, directory):
        self.sites = {}
        for host in HOSTS:
            (self.folder / f"{seed}-{host}").mkdir()
            self.sites[host] = Site(self.folder / f"{seed}-{host}", self.program)
            self.sites[host].configure(site_hostname=f"store{host[-1]}.example.com", site_local_hosts=host,
                                       site_delimiter=directory.delimiters, relay_port=self.port, relay_starttls="no",
                                       site_state="state" if seed % 2 else None)
        self.publish(directory)

    def publish(self, directory):
        for site in self.sites.values():
            for name, entry in directory.entries.items():
                site.user(name, **entry.attributes())

    def attempt(self, mail, failing):
        """Returns the result, and the mail that was handed on. "failing" is a shell pattern for sendmail."""
        site = self.sites[mail.host]
        before = len(site.sent())
        site.before_sendmail(f'case "$*" in {failing}) exit 75; esac' if failing else "")
        for server in self.servers.values():
            server.commands, server.messages = [], []
            server.replies["RCPT"] = "450 4.0.0 later" if failing == "*" else "250 ok"
        result = site.attempt(mail.data, "-e", to=mail.recipient, sender=mail.sender)
        handed = [Mail(mail.host, sent.sender, recipient, sent.raw)
                  for sent in site.sent()[before:] for recipient in sent.recipients]
        handed += [Mail(host, mail.sender, re.search(r"RCPT TO:<(.*?)>", " ".join(server.commands))[1], data)
                   for host, server in self.servers.items() for data in server.messages]
        return result, handed


def run_seed(network, seed):
    """Returns how many deliveries were deferred."""
    chance = random.Random(seed)
    directory = Directory(chance)
    first = directory.grow(3)
    network.open_sites(seed, directory)
    queue, received, deferrals = [Mail(chance.choice(HOSTS), SENDER, first, message())], collections.Counter(), 0
    while queue:
        mail = queue.pop(0)
        if not mail.recipient.lower().endswith(DOMAIN):
            received[mail.recipient.lower()] += 1
            continue
        failing = chance.choice([None, None, None, "*", "*[13579]@*", "*tag@*"]) if deferrals < 8 else None
        result, handed = network.attempt(mail, failing)
        assert result.code == 0 or (result.code == 75 and failing), (seed, mail.recipient, result.output)
        queue += handed
        if result.code == 75:
            deferrals += 1
            directory.change(mail.recipient)
            network.publish(directory)
            queue.append(mail)
    for host, site in network.sites.items():
        for path in site.message_files():
            name = path.parents[1].name
            assert directory.entries[name].host == host, (seed, name)
            received[name] += 1
    assert received == collections.Counter(directory.reached(first)), (seed, directory.entries)
    return deferrals


@pytest.mark.parametrize("first", [0, 1000], ids=["some seeds", "more seeds"])
def test_everybody_whom_the_directory_leads_to_has_the_message_once(start, folder, programs, thorough, first):
    network = Network(start, folder, programs["plain"])
    assert sum(run_seed(network, first + seed) for seed in range(250 if thorough else 12)) > 0
