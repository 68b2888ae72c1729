"""What the sender of a message gets back through a real Postfix."""

import pytest

from harness.machine import free_port, require_root
from harness.postfix import Postfix, listener, snippet
from harness.service import Service
from harness.site import SENDER, message, parse

STAFF = "all-staff@example.com"


@pytest.mark.parametrize("way", ["lmtp", "mailbox_command"])
def test_the_sender_can_use_what_comes_back(plain_site, start, way):
    require_root()
    site, port = plain_site, free_port()
    site.user("gone", mailSieveRuleSource='require "reject"; reject "Adresse gelöscht.\nBitte anrufen.";')
    site.user("bob", mailAutoReplyText="Away.", cn="Doe, Bob")
    site.user("sales", mailForwardingAddress="secret@example.com")
    site.user("secret", mailQuota=1, preferredLanguage="de")
    main = {"lmtp": snippet("lmtp-main.cf").replace("2424", str(port)),
            "mailbox_command": snippet("mailbox-command.cf").replace("bin/doorstep", f"bin/doorstep -c {site.config}")
            + "mydestination = example.com\n"}[way]
    postfix = start(Postfix, site.program, users="gone bob joe sales secret".split(), master=listener(site), main=main
                    + "virtual_mailbox_maps = static:senders/\n"
                    f"virtual_alias_maps = inline:{{ {{{STAFF} = bob@example.com, joe@example.com}} }}\n")
    site.configure(serve_lmtp=f"127.0.0.1:{port}", attributes_name="cn", attributes_language="preferredLanguage",
                   mailbox_user="61001:61001" if way == "lmtp" else None)
    start(Service, site)
    site.configure(directory_service=None)

    def answer_to(address):
        before = set(postfix.all_returned())
        postfix.send(SENDER, address, message(To=address))
        postfix.await_returned(len(before) + 1)
        (raw,) = set(postfix.all_returned()) - before
        return raw

    assert "Adresse gelöscht.\nBitte anrufen." in parse(answer_to("gone@example.com")).get_payload(0).get_content()
    assert parse(answer_to(STAFF))["From"] == '"Doe, Bob" <bob@example.com>'
    if way == "mailbox_command":
        report = answer_to("sales@example.com")
        text = parse(report).get_payload(0).get_content()
        assert b"secret" not in report and "ist voll" in text and "mailbox is full" in text
