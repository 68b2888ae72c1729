"""Recipients in Mail-11 and X.400, and doorstep address."""

import json

import pytest

from harness.reports import fields
from harness.service import Service
from harness.site import SENDER, asking, message


@pytest.fixture(autouse=True)
def gateway(site):
    site.configure(gateway_domain="gw.example.com", gateway_net="OMNI", gateway_node="X4TDEC",
                   gateway_x400="C=it; ADMD=garr")


@pytest.mark.parametrize("address, target", [
    ("MYNODE::BETTY", '"MYNODE::BETTY"@gw.example.com'),
    ("C=gb; ADMD=Gold 400; S=Clay;", '"/C=gb/A=Gold 400/S=Clay"@gw.example.com'),
    ("myprot%root.owner", '"/DD.Mail-11=myprot%root.owner/DD.dnet=OMNI"@gw.example.com')])
def test_mail_goes_on_to_the_rfc822_form_and_is_never_called_delivered(site, address, target):
    site.user("joe", doorstepGatewayAddress=address, doorstepMdnPolicy="always")
    site.deliver(asking(), "--notify", "success")
    onward, dsn, mdn = site.sent()
    assert onward.sender == SENDER and onward.raw.endswith(asking()) and not site.message_files()
    assert [recipient.replace('"', "") for recipient in onward.recipients] == [target.replace('"', "")]
    assert fields(dsn)["Action"] == "relayed" and fields(mdn)["Disposition"].endswith("; dispatched")


def test_a_copy_can_be_kept(site):
    site.user("joe", doorstepGatewayAddress="A::B", mailDeliveryOption="mailbox")
    site.deliver()
    assert site.only_stored() and site.only_sent().recipients == ['"A::B"@gw.example.com']


def test_a_missing_key_defers_and_is_named(site):
    site.user("joe", doorstepGatewayAddress="A::B")
    site.defers("gateway.domain", None, "-o", "gateway.domain=")


@pytest.mark.parametrize("lmtp", [False, True])
def test_an_orcpt_of_another_type_survives(site, start, lmtp):
    original = "x400;C=it;ADMD=garr;S=Rossi;"
    site.user("joe", doorstepGatewayAddress="A::B", mailDeliveryOption="mailbox", doorstepMdnPolicy="always")
    if lmtp:
        client = start(Service, site).lmtp()
        client.deliver(asking(), recipient=f"<joe@example.com> NOTIFY=SUCCESS ORCPT={original.replace('=', '+3D')}")
        client.ask("NOOP")
    else:
        site.deliver(asking(), "--orcpt", original, "--notify", "success")
    assert f"\nOriginal-Recipient: {original}\n".encode() in site.only_stored()
    assert [fields(report)["Original-Recipient"] for report in site.sent()[1:]] == [original] * 2


def test_the_address_command(site):
    assert site.run("address", "--to", "x400", "USER47") == (
        0, "C=it;", "C=it; ADMD=garr; DD.Dnet=OMNI; DD.Mail-11=X4TDEC::USER47;\n")
    assert json.loads(site.run("address", "--to", "MAIL11", "--json", "a@b.org").output) == {
        "address": 'X4TDEC::In%"a@b.org"'}
    assert site.run("address", "--to", "x400", "A::B C") == (
        77, "5.1.3",
        "5.1.3 malformed Mail-11 address at character 5: a user's name cannot hold this character: A::B C\n")
    assert "--to" in site.run("address", "A::B").output
    assert "gateway.x400" in site.run("address", "--to", "x400", "A::B", "-o", "gateway.x400=Italy").output


def test_an_ordinary_delivery_loads_neither_gateway(site):
    site.configure(news_server="news.example.com")
    site.deliver(message(), env={"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": "debug"}, cwd=site.folder)
    loaded = "".join(path.read_text() for path in site.folder.glob("debug.*"))
    assert "ldap.so" in loaded and "news.so" not in loaded and "gateway.so" not in loaded
