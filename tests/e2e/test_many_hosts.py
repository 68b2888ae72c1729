"""Two stores and two directory replicas, while a user moves and a replica stops."""

import concurrent.futures
import subprocess

import pytest

from harness.machine import free_port, require_root, wait_for
from harness.postfix import Postfix, snippet
from harness.site import SENDER, Site, message, parse
from harness.slapd import Slapd

HOSTS = "127.0.0.2", "127.0.0.3"


def has(replica, condition):
    return b"dn:" in subprocess.run(["ldapsearch", "-xLLLH", replica.uri, "-b", replica.base,
                                     condition], capture_output=True).stdout


def start_store(start, folder, program, host, port, replicas, tables):
    folder.mkdir()
    uris = " ".join(replica.uri for replica in replicas)
    for name in "recipients", "transport", "rewrite":
        (folder / f"{name}.cf").write_text(
            snippet(f"ldap-{name}.cf").replace("ldap://localhost", uris)
            .replace("mail.example.com", host).replace("[%s]", f"[%s]:{port}"))
    main = snippet("pipe-main.cf") + f"""
myhostname = store{host[-1]}.example.com
virtual_mailbox_maps = ldap:{folder}/recipients.cf, inline:{{@example.org=senders/}}
""" + f"""
transport_maps = inline:{{example.org=virtual:}}, ldap:{folder}/transport.cf
virtual_alias_maps = ldap:{folder}/rewrite.cf
""" * tables
    master = snippet("pipe-master.cf").replace("doorstep -f", f"doorstep -c {folder}/doorstep.conf -f")
    site = Site(folder, program)
    site.postfix = start(Postfix, program, main=main, master=master, host=host, port=port)
    site.use(replicas[0], directory_uri=uris, site_hostname=f"store{host[-1]}.example.com",
             site_local_hosts=host, relay_port=port, outbound_sendmail=site.postfix.sendmail)
    return site


@pytest.mark.parametrize("tables", [True, False], ids=["routed by Postfix", "relayed by Doorstep"])
def test_every_message_arrives_on_the_right_store(start, folder, programs, tables):
    require_root()
    provider = start(Slapd, extra="overlay syncprov")
    provider.user("ann", mailHost=HOSTS[0])
    provider.user("bob", mailHost=HOSTS[1])
    provider.user("old", mailRoutingAddress="bob@example.com")
    replicas = [start(Slapd, entries="", extra=(
        f"syncrepl rid=1 provider={provider.uri} searchbase={provider.base} "
        'type=refreshAndPersist retry="1 +"')) for _ in HOSTS]
    wait_for(lambda: all(has(replica, "uid=old") for replica in replicas))
    port = free_port()
    stores = [start_store(start, folder / host, programs["plain"], host, port, replicas, tables)
              for host in HOSTS]

    def send(phase):
        for number in range(6):
            for name in "ann", "bob", "old":
                stores[number % 2].postfix.send(SENDER, f"{name}@example.com",
                                                message(Subject=f"{phase} {name} {number}"))

    def arrived(store, name):
        return sorted(parse(raw)["Subject"] for raw in store.stored(name))

    def logs():
        return "".join(store.postfix.daemon.said() for store in stores)

    def settle(count):
        """Every message has to arrive at its first attempt, so nothing flushes the queues."""
        def done():
            assert "status=deferred" not in logs() and "status=bounced" not in logs(), logs()
            return sum(len(store.files(name)) for store in stores for name in ("ann", "bob")) >= count
        wait_for(done, logs, 60, 0.1)

    send("before")
    settle(18)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        flowing = pool.submit(send, "during")
        provider.replace("ann", "mailHost", HOSTS[1])
        wait_for(lambda: all(has(replica, f"(&(uid=ann)(mailHost={HOSTS[1]}))") for replica in replicas))
        flowing.result()
    # Postfix's own tables fail a lookup that is under way when the server dies.
    settle(36)
    replicas[0].stop()
    send("after")
    settle(54)

    def subjects(phases, names):
        return sorted(f"{phase} {name} {number}" for phase in phases for name in names
                      for number in range(6))

    phases = "before", "during", "after"
    old, new = (arrived(store, "ann") for store in stores)
    assert sorted(old + new) == subjects(phases, ["ann"])
    assert set(subjects(["before"], ["ann"])) <= set(old)
    assert set(subjects(["after"], ["ann"])) <= set(new)
    assert arrived(stores[1], "bob") == subjects(phases, ["bob", "old"])
    assert not stores[0].files("bob")
    assert all(("relay=127.0.0." in store.postfix.daemon.said()) == tables for store in stores)
