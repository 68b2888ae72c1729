"""People who forward, redirect and form groups at random: each has the message once."""

import random

import pytest

from harness.far_end import OUTSIDE, copies
from harness.site import Site

DOMAIN = "@example.com"


class Crowd:
    """People who keep mail or not, and who forward and redirect it to each other, to groups and outwards."""

    def __init__(self, seed, folder, program):
        self.chance = chance = random.Random(seed)
        people = [f"person{number}" for number in range(chance.randint(3, 7))]
        groups = [f"group{number}" for number in range(chance.randint(1, 3))]
        self.names, self.targets, self.keepers, self.redirectors = people + groups, {}, set(), set()
        folder.mkdir()
        self.site = Site(folder, program)
        self.site.configure(site_state=chance.choice(["state", None]), defaults_copies=chance.choice(["each", "once"]))
        keeping = chance.choice([0.1, 0.5, 0.9])
        for name in groups:
            self.site.user(name, mgrpRFC822MailMember=self.choose(name, 4), doorstepMaxMessageSize="1M")
        for name in people:
            self.add_person(name, chance.random() < keeping)

    def choose(self, name, most):
        others = [other for other in self.names if other != name]
        self.targets[name] = self.chance.sample(others, self.chance.randint(1, min(most, len(others))))
        self.targets[name] += [f"home-{name}{OUTSIDE}"] * (self.chance.random() < 0.1)
        return [target if "@" in target else target + self.chance.choice(["", "", "+tag"]) + DOMAIN
                for target in self.targets[name]]

    def add_person(self, name, keeps):
        kind = self.chance.choice(["forward", "redirect"] + ["plain"] * keeps)
        attributes = {"objectClass": ["person", "inetLocalMailRecipient"]}
        if kind == "forward":
            attributes.update(mailForwardingAddress=self.choose(name, 2),
                              mailDeliveryOption="mailbox" if keeps else None)
        if kind == "redirect":
            attributes["mailSieveRuleSource"] = "".join(f'redirect "{to}";' for to in self.choose(name,
                                                                                                  2)) + "keep;" * keeps
            self.redirectors.add(name)
        self.keepers |= {name} if keeps else set()
        self.site.user(name, **attributes)

    def behind(self, first):
        found = [first]
        for name in found:
            found += [target for target in self.targets.get(name, []) if target not in found]
        return set(found)

    def readers(self, first):
        return {name for name in self.behind(first) if name in self.keepers or "@" in name}


@pytest.mark.parametrize("first", [0, 1000], ids=["some seeds", "more seeds"])
def test_everybody_in_a_crowd_has_the_message_once_and_no_bounce_is_false(folder, programs, thorough, first):
    unread = 0
    for seed in range(first, first + (500 if thorough else 40)):
        crowd, refusals = Crowd(seed, folder / f"crowd{seed}", programs["plain"]), []
        name = crowd.chance.choice(crowd.names)
        received = copies(crowd.site, name + DOMAIN, refusals=refusals, chance=crowd.chance)
        readers, where = crowd.readers(name), (seed, name, crowd.targets, crowd.keepers, crowd.redirectors)
        # Whoever redirects it only to those who send it back keeps it, as far as their host can tell.
        assert readers <= set(received) <= readers | crowd.redirectors and set(received.values()) <= {1}, where
        assert set(refusals) == (set() if received else {"5.4.6"}), where
        unread += not readers
    assert unread > 0
