"""
Seeded directories of users, aliases, forwards and groups: trees on two hosts, and tangles on one. Hand-overs fail now
and then, and entries change between retries. Whoever the directory leads to must have the message, exactly once.
"""

import collections
import contextlib
import dataclasses
import random
import re

import pytest

from harness.far_end import OUTSIDE, copies, handed_over, mailboxes
from harness.machine import free_port
from harness.scripted import SmtpServer
from harness.service import Service
from harness.site import SENDER, Site, ldif_entry, message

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


# Every one of these domains stands for example.com in the end.
ALIAS_DOMAINS = "old.test=example.com older.test=old.test bücher.test=example.com via.test=entry.test"
DOMAIN_ENTRIES = {"entry.test": {"mailRoutingAddress": "@example.com"},
                  "second.test": {"mailForwardingAddress": "@entry.test"},
                  "third.test": {"mailRoutingAddress": "@old.test"}}
DOMAINS = ["example.com"] * 8 + ["old.test", "older.test", "bücher.test", "xn--bcher-kva.test", "via.test",
                                 *DOMAIN_ENTRIES]


@dataclasses.dataclass(eq=False)
class Node:
    """An entry. A target is an address, or the node that a DN names."""
    kind: str
    login: str
    names: list
    status: str = "active"
    unit: str = "staff"
    routing: str = None
    forward: list = dataclasses.field(default_factory=list)
    members: list = dataclasses.field(default_factory=list)

    def base(self):
        return f"ou={self.unit},dc=example,dc=com"

    def targets(self):
        return [self.routing] if self.routing else self.forward + self.members

    def attributes(self):
        return {name: value for name, value in {
            "mailLocalAddress": [name + DOMAIN for name in self.names], "doorstepStatus": self.status,
            "mailRoutingAddress": self.routing, "mailForwardingAddress": self.forward,
            "mailDeliveryOption": self.kind == "person" and self.forward and "mailbox",
            "mgrpRFC822MailMember": [f"uid={member.login},{member.base()}" if isinstance(member, Node) else member
                                     for member in self.members]}.items() if value}


class Tangle:
    """Aliases and groups that name anything, so there are chains, diamonds and loops. People forward only outwards."""

    def __init__(self, seed, folder, program):
        self.seed, self.nodes, self.deferrals = seed, [], 0
        self.chance = chance = random.Random(seed)
        self.shares = chance.random() < 0.7
        people, aliases, self.groups = ([self.add(kind) for _ in range(chance.randint(*count))] for kind, count in
                                        [("person", (4, 6)), ("alias", (3, 7)), ("group", (2, 4))])
        for person in people:
            person.status = chance.choice(["active"] * 4 + ["hold", "hold", "disabled"])
            person.names += [f"also-{person.login}"] * chance.randint(0, 1)
            person.forward += [f"home-{person.login}{OUTSIDE}"] * (chance.random() < 0.3)
        for desk in "desk", "reception":
            for person in chance.sample(people, chance.randint(2, 3)):
                person.names.append(desk)
        for node in aliases + self.groups[1:]:
            node.status = chance.choice(["active"] * 9 + ["disabled"])
        for alias in aliases:
            next_alias = chance.choice([other for other in aliases if other is not alias])
            target = self.spell(next_alias.login) if chance.random() < 0.35 else self.any_address(alias)
            alias.routing, alias.forward = chance.choice([(target, []), (None, [target])])
        for group in self.groups:
            group.members = [f"reader-{group.login}{OUTSIDE}"]
            group.members += [self.any_address(group) for _ in range(chance.randint(2, 5))]
            group.members += chance.sample([node for node in self.nodes if node is not group], chance.randint(0, 2))
            group.forward = [self.any_address(group)] * chance.randint(0, 1)
        self.add_former_accounts()
        folder.mkdir()
        self.site = Site(folder, program)
        self.site.configure(site_alias_domains=ALIAS_DOMAINS, site_state=chance.choice(["state", None]),
                            site_domains=chance.choice([" ".join(["example.com", *DOMAIN_ENTRIES]), None]),
                            directory_shared_address="all" if self.shares else "conflict")
        self.publish()

    def add(self, kind):
        login = f"{kind}{len(self.nodes)}"
        self.nodes.append(Node(kind, login, [login]))
        return self.nodes[-1]

    def add_former_accounts(self):
        for node in self.chance.sample(self.nodes, self.chance.randint(0, 2)):
            former = self.add("person")
            former.names, former.status = [node.login], "disabled"

    def spell(self, name):
        local = self.chance.choice([name, name.title()]) + self.chance.choice(["", "", "", "+tag"])
        return f"{local}@{self.chance.choice(DOMAINS)}"

    def any_address(self, but):
        """An entry that names itself would ask for a copy."""
        if self.chance.random() < 0.1:
            return f"friend{self.chance.randint(1, 2)}{OUTSIDE}"
        return self.spell(self.chance.choice(
            ["nobody", *(name for node in self.nodes if node is not but for name in node.names)]))

    def publish(self):
        self.site.ldif.write_text("".join(
            [ldif_entry(node.login, node.base(), **node.attributes()) for node in self.nodes]
            + [ldif_entry(name, mailLocalAddress=f"@{name}", **to) for name, to in DOMAIN_ENTRIES.items()]))

    @contextlib.contextmanager
    def shown_on_failure(self):
        try:
            yield
        except AssertionError:
            print(f"seed {self.seed}", self.site.config.read_text(), sep="\n")
            for node in self.nodes:
                print(f"uid={node.login},{node.base()}", node.attributes())
            raise

    # The model.

    def holders(self, address):
        name = re.split("[+@]", address.lower())[0]
        return [node for node in self.nodes if name in node.names]

    def live_holders(self, target):
        nodes = [target] if isinstance(target, Node) else self.holders(target)
        return [node for node in nodes if node.status != "disabled"]

    def recipients(self, target):
        live = self.live_holders(target)
        return live if self.shares or len(live) == 1 else []

    def nodes_behind(self, targets, through=("person", "alias", "group")):
        found = [node for target in targets for node in self.recipients(target) if node.kind in through]
        for node in found:
            found += [other for target in node.targets() for other in self.recipients(target)
                      if other.kind in through and other not in found]
        return found

    def reached(self, address):
        nodes = self.nodes_behind([address])
        outside = [target for node in nodes for target in node.targets() if str(target).endswith(OUTSIDE)]
        return dict.fromkeys([node.login for node in nodes if node.kind == "person"] + outside, 1)

    def statuses(self, address):
        """What a delivery may end in."""
        holders, live = self.holders(address), self.live_holders(address)
        if not holders:
            return {"5.1.1"}
        if not live:
            return {"5.2.1"} if len(holders) == 1 else {"5.2.1", "5.1.4"}
        if not self.recipients(address):
            return {"5.1.4"}
        return {"4.2.1"} if any(node.status == "hold" for node in live) else {"2.0.0"}

    def statuses_at_rcpt(self, address):
        """One sharer who is on hold need not keep the others waiting."""
        return self.statuses(address) | ({"2.0.0"} if len(self.recipients(address)) > 1 else set())

    def statuses_by_policy(self, address):
        """An alias has the answer of the mailbox at its end. An address that is unknown there may be the MTA's."""
        chain = self.nodes_behind([address], through=["alias"])
        if not chain:
            return self.statuses_at_rcpt(address)
        (end,) = chain[-1].targets()
        if self.nodes_behind([end], through=["alias"]):
            return {"2.0.0", "5.4.6"}
        return {"2.0.0" if status.startswith("5.1.") else status for status in self.statuses_at_rcpt(end)}

    def has_circle(self, through):
        return any(node in self.nodes_behind(node.targets(), through) for node in self.nodes if node.kind == "alias")

    # What happens to the site while the mail is on its way.

    def upset_sendmail(self):
        failing = self.deferrals < 8 and self.chance.choice([None, None, "*", "*reader*", "*home*", "*[13579]@*"])
        self.site.before_sendmail(f'case "$*" in {failing}) exit 75; esac' if failing else "")

    def change(self, address, result):
        self.deferrals += 1
        assert result.status == "4.2.1" or "status 75" in result.output, (address, result.output)
        for node in self.recipients(address):
            if node.kind == "group":
                node.members.append(self.spell(self.add("person").login))
                self.chance.shuffle(node.members)
            elif node.status == "hold":
                node.status = self.chance.choice(["hold", "active", "disabled" if self.shares else "active"])
            elif node.kind == "person":
                node.unit = self.chance.choice(["staff", "moved"])
        self.publish()


def tangles(folder, programs, first, count):
    return (Tangle(seed, folder / f"tangle{seed}", programs["plain"]) for seed in range(first, first + count))


@pytest.mark.parametrize("first", [0, 1000], ids=["some seeds", "more seeds"])
def test_everybody_whom_a_tangle_leads_to_has_the_message_once(folder, programs, thorough, first):
    deferrals = 0
    for tangle in tangles(folder, programs, first, 250 if thorough else 15):
        name = tangle.chance.choice([tangle.groups[0].login] * 4 + ["desk", tangle.chance.choice(tangle.nodes).login])
        address = tangle.spell(name)
        with tangle.shown_on_failure():
            received = copies(tangle.site, address, tangle.change, tangle.upset_sendmail)
            assert received == tangle.reached(address), f"seed {tangle.seed}, mail for {address}"
        deferrals += tangle.deferrals
    assert deferrals > 0


def status_of(reply):
    return "2.0.0" if reply == "DUNNO" or reply.startswith("250 ") else reply.split()[1]


def assert_agreement(tangle, service, address):
    site, client, where = tangle.site, service.lmtp(), f"seed {tangle.seed}, mail for {address}"
    client.ask("MAIL FROM:<> SMTPUTF8")
    assert status_of(client.ask(f"RCPT TO:<{address}>")) in tangle.statuses_at_rcpt(address), where
    client.close()
    assert status_of(service.policy(address)) in tangle.statuses_by_policy(address), where

    data, sent, stored = message(Subject=address), len(site.sent()), mailboxes(site)
    code, explained = site.json("explain", "-e", "-f", SENDER, "-d", address, data=data)
    result = site.attempt(data, "-e", to=address)
    assert (result.status or "2.0.0") in tangle.statuses(address), where
    assert (code, explained["result"]["status"]) == (result.code, result.status or "2.0.0"), where
    if len(tangle.recipients(address)) == 1:
        actions = explained["actions"]
        assert [to for action in actions for to in action.get("to", [])] == [
            mail.recipient for mail in handed_over(site, sent)], where
        assert [action["path"] for action in actions if action["action"] == "store"] == [
            str(site.mailbox(name)) for name in (mailboxes(site) - stored).elements()], where


def assert_check_agrees(tangle):
    """A circle with a group in it ends, since the group is merged in once. check may still mention it."""
    faults = {fault["check"] for fault in tangle.site.json("check", "--entries")[1]["faults"]}
    conflicts = any(tangle.statuses(name) == {"5.1.4"} for node in tangle.nodes for name in node.names)
    may_conflict = any("5.1.4" in tangle.statuses(name) for node in tangle.nodes for name in node.names)
    assert conflicts <= ("duplicate" in faults) <= may_conflict, f"seed {tangle.seed}"
    assert (tangle.has_circle(["alias"]) <= ("loop" in faults)
            <= tangle.has_circle(["alias", "group"])), f"seed {tangle.seed}"


@pytest.mark.parametrize("first", [0, 1000], ids=["some seeds", "more seeds"])
def test_delivery_rcpt_policy_and_explain_agree_about_a_tangle(folder, programs, thorough, first):
    for tangle in tangles(folder, programs, first, 100 if thorough else 5):
        names = sorted({"nobody", *(name for node in tangle.nodes for name in node.names)})
        service = Service(None, tangle.site.folder / "service", tangle.site)
        if tangle.seed % 2:
            tangle.site.configure(directory_service=None)
        with contextlib.ExitStack() as stack, tangle.shown_on_failure():
            stack.callback(service.stop)
            for name in names:
                assert_agreement(tangle, service, tangle.spell(name))


def test_check_finds_the_loops_and_conflicts_that_mail_would_meet_in_a_tangle(folder, programs, thorough):
    circles = 0
    for tangle in tangles(folder, programs, 0, 500 if thorough else 50):
        with tangle.shown_on_failure():
            assert_check_agrees(tangle)
        circles += tangle.has_circle(["alias"])
    assert circles > 0
