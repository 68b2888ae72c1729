"""Plays the MTA: what Doorstep hands to sendmail comes back to it, and the copies are counted where they end."""

import collections

from .site import SENDER, message

OUTSIDE = "@example.net"
Mail = collections.namedtuple("Mail", "sender recipient data")


def handed_over(site, since=0):
    return [Mail(sent.sender, recipient, sent.raw) for sent in site.sent()[since:] for recipient in sent.recipients]


def mailboxes(site):
    """How many messages each mailbox has, in all its folders."""
    return collections.Counter(path.relative_to(site.folder / "mail").parts[0] for path in site.message_files())


def copies(site, address, on_deferral=None, before_attempt=None, data=None, refusals=None, chance=None):
    """
    The copies of one message, by mailbox and by outside address. A deferral is an error, unless it has a handler.
    The list "refusals" gets the status of each. With "chance", the queue is served in any order.
    """
    queue, outside, before = [Mail(SENDER, address, data or message())], collections.Counter(), mailboxes(site)
    for _ in range(500):
        if not queue:
            return dict(mailboxes(site) - before + outside)
        mail = queue.pop(chance.randrange(len(queue)) if chance else 0)
        if mail.recipient.lower().endswith(OUTSIDE):
            outside[mail.recipient.lower()] += 1
            continue
        if before_attempt:
            before_attempt()
        sent = len(site.sent())
        result = site.attempt(mail.data, "-e", to=mail.recipient, sender=mail.sender)
        queue += handed_over(site, sent)
        assert result.code in (0, 67, 77) or (result.code == 75 and on_deferral), (mail.recipient, result.output)
        if result.code in (67, 77) and refusals is not None:
            refusals.append(result.status)
        if result.code == 75:
            on_deferral(mail.recipient, result)
            queue.append(mail)
    raise AssertionError(f"the mail for {address} never comes to rest")
