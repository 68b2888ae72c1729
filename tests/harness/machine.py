"""Where things are, and running programs on loopback."""

import itertools
import os
import pathlib
import signal
import socket
import subprocess
import sysconfig
import time

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("DOORSTEP_BUILD", ROOT / "build"))
MULTIARCH_LIB = f"usr/lib/{sysconfig.get_config_var('MULTIARCH')}"

# Each parallel worker has its own ports, below those that the kernel hands to clients.
FIRST_PORT = 20000 + 500 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
PORTS = itertools.cycle(range(FIRST_PORT, FIRST_PORT + 500))


def require(condition, what):
    """Skips a test that lacks something. In CI nothing may be lacking."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require_root():
    require(os.geteuid() == 0, "root: run 'sudo make test'")


def free_port():
    return next(port for port in PORTS if not is_listening(port))


def wait_for(condition, explain=str, seconds=30, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{explain()}"
        time.sleep(pause)
    return result


def is_listening(address):
    """The address is a port on 127.0.0.1, a host and port, or a socket's path."""
    if isinstance(address, int):
        address = ("127.0.0.1", address)
    is_tcp = isinstance(address, tuple)
    with socket.socket(socket.AF_INET if is_tcp else socket.AF_UNIX) as probe:
        return probe.connect_ex(address if is_tcp else str(address)) == 0


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, timeout=300,
                            **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")
    return result


class Daemon:
    """A server in its own process group, so that stopping it leaves nothing behind."""

    def __init__(self, command, address, log, **options):
        self.log = log
        with open(log, "ab") as output:
            self.process = subprocess.Popen(
                [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=output,
                stderr=output, start_new_session=True, **options)
        try:
            wait_for(lambda: is_listening(address) or self.process.poll() is not None, self.said)
            assert self.process.poll() is None, self.said()
        except BaseException:
            self.stop()
            raise

    def said(self):
        return self.log.read_text(errors="replace")

    def stop(self):
        try:
            os.killpg(self.process.pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
        self.process.wait()


def make_certificate(folder, name, alternative="IP:127.0.0.1"):
    """Returns the paths of a self-signed certificate and its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
        "-nodes", "-days", "2", "-subj", f"/CN={name}", "-addext", f"subjectAltName={alternative}",
        "-keyout", key, "-out", certificate)
    return certificate, key
