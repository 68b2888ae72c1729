"""What a service in production needs: metrics, health, client networks, and systemd."""

import http.client
import ipaddress
import random
import socket

import pytest

from harness.machine import ROOT, free_port, run
from harness.service import Service
from harness.site import asking
from harness.slapd import Slapd


def get(site, path, method="GET"):
    client = http.client.HTTPConnection(site.settings["serve_metrics"], timeout=30)
    client.request(method, path)
    with client.getresponse() as response:
        return response.status, response.read().decode()


def samples(site):
    status, text = get(site, "/metrics")
    assert status == 200 and "@" not in text
    rows = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    return {name.removeprefix("doorstep_"): float(value) for name, value in rows}


@pytest.fixture
def site(site):
    site.configure(serve_metrics=f"127.0.0.1:{free_port()}")
    return site


def test_metrics_count_over_all_workers_and_outlast_a_reload(site, servers, start):
    site.configure(serve_cache="1h")
    site.user("ann", doorstepMdnPolicy="always")
    site.user("joe", doorstepMdnPolicy="never")
    service = start(Service, site)
    busy, client = service.lmtp(), service.lmtp()
    busy.begin()
    assert client.deliver_to("ann", "joe", data=asking()) == ["250 2.0.0"] * 2
    assert client.deliver().startswith("250")
    assert [client.ask(line)[:3] for line in ("MAIL FROM:<>", "RCPT TO:<who@example.com>")] == ["250", "550"]
    service.reload()
    expected = {
        'deliveries_total{status="2.0.0"}': 3, 'deliveries_total{status="5.1.1"}': 1,
        'reports_sent_total{kind="mdn"}': 1, 'reports_sent_total{kind="dsn"}': 0,
        'reports_withheld_total{kind="mdn",reason="policy-never"}': 1,
        'reports_withheld_total{kind="dsn",reason="not-requested"}': 3,
        "delivery_duration_seconds_count": 3, 'delivery_duration_seconds_bucket{le="60"}': 3,
        "lookup_duration_seconds_count": 5, "cache_hits_total": 1, "workers_busy": 2}
    found = samples(site)
    assert {name: found.get(name) for name in expected} == expected and found["delivery_duration_seconds_sum"] > 0
    run(servers / "usr/bin/promtool", "check", "metrics", input=get(site, "/metrics")[1].encode())


def test_health_and_errors_follow_the_directory(site, start):
    slapd, dead = start(Slapd), f"ldap://127.0.0.1:{free_port()}"
    site.use(slapd, directory_uri=f"{dead} {slapd.uri}")
    service = start(Service, site)
    assert service.lmtp().deliver().startswith("250") and get(site, "/health") == (200, "ok\n")
    assert [samples(site)[f'directory_errors_total{{server="{uri}"}}'] for uri in (dead, slapd.uri)] == [1, 0]
    slapd.stop()
    assert get(site, "/health") == (503, "the directory does not answer\n")


def test_other_requests_and_silent_clients_do_no_harm(site, start):
    service = start(Service, site)
    service.connect("metrics")
    garbage = service.connect("metrics")
    garbage.socket.sendall(b"\x16\x03\x01 nonsense\r\n\r\n")
    assert b" 200 " not in garbage.lines.read()
    assert [get(site, *request)[0] for request in [("/",), ("/metrics", "POST"), ("/metrics?x=1",)]] == [404, 405, 200]
    assert get(site, "/health", "HEAD") == (200, "")


def test_tcp_ports_take_only_the_named_networks(site, start):
    site.configure(serve_networks="[::1], 127.0.0.2/31", site_log="stderr",
                   serve_lmtp=f"127.0.0.1:{free_port()}", serve_policy=f"127.0.0.1:{free_port()}")
    service = start(Service, site)
    assert service.connect("lmtp", "127.0.0.3").reply().startswith("220")
    assert service.connect("policy", "127.0.0.2").policy("joe@example.com") == "DUNNO"
    assert service.connect("lmtp", "127.0.0.4").reply().startswith("421 4.7.1")
    assert [service.connect(name).lines.read() for name in ("policy", "metrics")] == [b"", b""]
    assert "serve.lmtp: refused 127.0.0.4" in service.daemon.said()
    assert "warning" not in site.deliver()


def test_networks_match_as_in_pythons_ipaddress(plain_site, start):
    chance = random.Random(1)

    def address():
        return ipaddress.ip_address("127.0.0.1") + chance.randrange(4000)

    written = [f"{address()}/{chance.randint(23, 32)}" for _ in range(12)]
    plain_site.configure(serve_networks=" ".join(written), serve_lmtp=f"127.0.0.1:{free_port()}")
    service, networks = start(Service, plain_site), [ipaddress.ip_network(text, strict=False) for text in written]
    for client in {edge + step for network in networks for edge in (network[0], network[-1]) for step in (-1, 0, 1)}:
        connection = service.connect("lmtp", str(client))
        assert connection.reply().startswith("220") == any(client in network for network in networks), client
        connection.close()


def test_a_bad_network_is_named(plain_site):
    for text in "mail.example.com", "10.0.0.0/33", "10.0.0.0/", "10.0.0", "::1/129", "10.0.0.0/8x", "/8", "[":
        plain_site.configure(serve_networks=f"::1, {text}")
        assert f'"{text}"' in plain_site.defers("serve.networks").output


def test_check_warns_of_a_port_that_is_open_to_all(plain_site):
    for host, networks, is_open in [("0.0.0.0", None, True), ("[::]", None, True), ("0.0.0.0", "0.0.0.0/0", True),
                                    ("0.0.0.0", "192.0.2.0/24", False), ("127.0.0.2", None, False),
                                    ("[::1]", None, False)]:
        plain_site.configure(serve_policy=f"{host}:{free_port()}", serve_networks=networks)
        assert ("serve.networks" in str(plain_site.json("check")[1]["warnings"])) == is_open, (host, networks)


@pytest.mark.parametrize("kind", ["path", "abstract"])
def test_systemd_hears_ready_only_once_the_sockets_listen(plain_site, start, kind):
    name = f"{'@' * (kind == 'abstract')}{plain_site.folder}/notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.settimeout(30)
        systemd.bind(name.replace("@", "\0"))
        environment = plain_site.environment(NOTIFY_SOCKET=name)
        assert "nothing to serve" in plain_site.run("serve", env=environment).output
        plain_site.environment = lambda: environment
        start(Service, plain_site).stop()
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"STOPPING=1"]


@pytest.mark.parametrize("unit", ["doorstep.service", "doorstep-root.service"])
def test_the_unit_waits_for_that_comes_before_postfix_and_outlives_a_worker(unit):
    lines = (ROOT / "config" / unit).read_text().splitlines()
    assert {"Type=notify", "OOMPolicy=continue"} <= set(lines) and "RestrictSUIDSGID=yes" not in lines
    assert any(line.startswith("Before=") and "postfix@-.service" in line.split() for line in lines)
