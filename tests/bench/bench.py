"""
Measures Doorstep beside other delivery agents: bench.py [CASE...]. It needs root, and a mount
namespace of its own. BENCH_DIR chooses the disk. It prints the tables of docs/performance.md.
"""

import contextlib
import functools
import os
import pathlib
import re
import shutil
import sys
import tempfile
import time

from bench.group_mail import group, postfix_group
from bench.measure import CONNECTIONS, load, race, scaled, table, take_turns
from bench.peers import Stage, maildir, overlay_peers
from bench.per_message import MESSAGE, copies, per_message, sieve
from bench.whole_postfix import postfix
from harness import bulky
from harness.dovecot import VERSION
from harness.machine import BUILD, Daemon, run
from harness.site import message


def lmtp(bench):
    for number in range(100):
        maildir(bench.folder / f"disk/user{number}")
        maildir(bench.folder / f"bare/user{number}")
    bare = bench.folder / "bare/lmtp"
    bench.stack.callback(Daemon([BUILD / "tests/bench/load", "bare", bare, 0, CONNECTIONS], bare,
                                bare.with_name("log"), cwd=bare.parent).stop)
    total = scaled(400, CONNECTIONS)
    places = {"disk": ("disk", bench.folder / "disk"), "bare": ("lmtp", bare)}
    for stage in bench.cached, bench.uncached:
        places["Doorstep", stage] = "lmtp", stage.lmtp
        places["Dovecot", stage] = "lmtp", stage.dovecot_lmtp
    rate = take_turns(scaled(20), {name: lambda number, place=place: load(*place, number * total, total)
                                   for name, place in places.items()})
    table(["Entries", "Doorstep", "Dovecot", "Ratio", "A bare server", "The disk alone"], [
        (name, f"{rate['Doorstep', stage]:,.0f}", f"{rate['Dovecot', stage]:,.0f}",
         f"{rate['Doorstep', stage] / rate['Dovecot', stage]:.1f}", f"{rate['bare']:,.0f}", f"{rate['disk']:,.0f}")
        for name, stage in (("cached", bench.cached), ("not cached", bench.uncached))])


def peak_megabytes(command, path):
    with path.open() as data:
        return f"{int(run('/usr/bin/time', '-f', '%M', *command, stdin=data).stderr) / 1024:.1f}"


def large(bench):
    path, stage = bench.folder / "large.eml", bench.uncached
    path.write_bytes(message(body=("x" * 76 + "\n") * (scaled(100 << 20) // 77)))
    commands = {"the floor": bench.floor, "Doorstep": stage.doorstep("user102"),
                "dovecot-lda": stage.dovecot_lda("user102")}
    ms = race(scaled(7), {name: (command, path) for name, command in commands.items()})
    table(["100 MB from a file", "Milliseconds", "Peak MB"],
          [(name, f"{ms[name]:.0f}", peak_megabytes(command, path)) for name, command in commands.items()])


GROWING = [("body", "25 and 250 MiB", bulky.body_bytes, 25 << 20),
           ("header", "0.5 and 5 MB", bulky.header_bytes, 500000),
           ("fields", "5,000 and 50,000", bulky.header_fields, 5000),
           ("MIME parts, inspected", "400 and 4,000", bulky.mime_parts, 400),
           ("MIME depth, inspected", "4 and 40", bulky.mime_depth, 4),
           ("entry", "0.5 and 5 MB", bulky.entry_bytes, 500000)]


def growth(bench):
    """Each kind of size: large for real mail, and then ten times that."""
    path, stage, rows = bench.folder / "growth.eml", bench.uncached, []
    command = stage.doorstep("joe", "-o", "directory.uri=", "-o", "directory.service=",
                             "-o", f"directory.ldif={stage.site.ldif}")
    for name, sizes, make, amount in GROWING:
        times, peaks = [], []
        for size in scaled(amount), scaled(10 * amount):
            data, attributes = make(size)
            path.write_bytes(data)
            stage.site.user("joe", **attributes)
            times.append(f"{race(scaled(7), {name: (command, path)})[name]:.0f}")
            peaks.append(peak_megabytes(command, path))
            shutil.rmtree(stage.site.mailbox())
        rows.append((name, sizes, ", ".join(times), ", ".join(peaks)))
    table(["What grows", "Size", "Milliseconds", "Peak MB"], rows)


def scale(bench):
    stage, entries = bench.uncached, scaled(100000)
    crowded = Stage(bench.stack, bench.folder / "crowded", bench.program, entries)
    for name, messages in ("quota3", scaled(1000)), ("quota4", scaled(100000)):
        (box := stage.site.mailbox(name)).joinpath("new").mkdir(parents=True)
        for number in range(messages):
            (box / f"new/{number}.filler,S=4096").touch()
        maildir(box)
    os.sync()
    ms = race(scaled(1000), {"10,000 entries": (stage.doorstep("user9999"), MESSAGE),
                             "100,000 entries": (crowded.doorstep(f"user{entries - 1}"), MESSAGE),
                             "1,000 messages in a mailbox with a quota": (stage.doorstep("quota3"), MESSAGE),
                             "100,000 messages in a mailbox with a quota": (stage.doorstep("quota4"), MESSAGE)})
    started = time.perf_counter()
    assert stage.site.run("quota", "quota4", "--recount").code == 0
    ms["a recount of the larger mailbox"] = (time.perf_counter() - started) * 1000
    table(["Case", "Milliseconds"], [(name, f"{value:.2f}") for name, value in ms.items()])


def sample_workers(service):
    """The most KB of its own memory, and the most descriptors, that any worker has."""
    processes = [pathlib.Path(f"/proc/{pid}") for pid in service.workers()]
    statuses = "".join((one / "status").read_text() for one in processes)
    return (max(map(int, re.findall(r"RssAnon:\s*(\d+)", statuses))),
            max(len(os.listdir(one / "fd")) for one in processes))


def soak(bench):
    stage = Stage(bench.stack, bench.folder / "soak", bench.program, 10000)
    step, samples = scaled(20000, CONNECTIONS), []
    for first in range(0, 10 * step, step):
        load("lmtp", stage.lmtp, first, step)
        time.sleep(1)  # A worker that has served many messages is being replaced.
        samples.append(sample_workers(stage.service))
    numbers = sorted(int(re.search(rb"Message-ID: <(\d+)@", path.read_bytes())[1])
                     for path in stage.site.message_files())
    assert numbers == list(range(10 * step))
    table(["Messages, each stored once", "A worker's own KB", "Its descriptors"],
          [(f"{len(numbers):,}", *(f"{min(values)} to {max(values)}" for values in zip(*samples)))])


CASES = {case.__name__: case for case in (per_message, copies, sieve, lmtp, group, postfix, postfix_group,
                                          large, growth, scale, soak)}


class Bench:
    def __init__(self, stack):
        self.stack = stack
        self.folder = pathlib.Path(stack.enter_context(
            tempfile.TemporaryDirectory(prefix="doorstep-", dir=os.environ.get("BENCH_DIR", "/var/tmp"))))
        self.folder.chmod(0o755)
        for part in "bin", "lib":
            shutil.copytree(BUILD / part, self.folder / part)
        self.program = self.folder / "bin/doorstep"
        self.floor = [shutil.copy(BUILD / "tests/bench/floor", self.folder), maildir(self.folder / "floor-mail")]

    def start_stage(self, name, cache):
        stage = Stage(self.stack, self.folder / name, self.program, 10000, cache)
        stage.start_dovecot()
        return stage

    @functools.cached_property
    def cached(self):
        return self.start_stage("cached", True)

    @functools.cached_property
    def uncached(self):
        return self.start_stage("uncached", False)


def main():
    names = sys.argv[1:] or list(CASES)
    if not set(names) <= set(CASES):
        sys.exit("The cases are: " + " ".join(CASES))
    if VERSION != (2, 3):
        sys.exit("The benchmark sets up Dovecot 2.3, so run it on Debian 12.")
    os.umask(0o022)
    overlay_peers()
    with contextlib.ExitStack() as stack:
        bench = Bench(stack)
        for name in names:
            print(f"\n{name}", flush=True)
            os.sync()
            CASES[name](bench)


if __name__ == "__main__":
    main()
