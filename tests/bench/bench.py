"""
Measures Doorstep beside other delivery agents: bench.py [CASE...]. It needs root, and a mount
namespace of its own. BENCH_DIR chooses the disk.
"""

import contextlib
import multiprocessing
import os
import pathlib
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

from bench.peers import NOBODY, Stage, maildir, overlay_peers
from harness import bulky
from harness.machine import BUILD, run
from harness.site import asking, message

BODY = ("x" * 71 + "\n") * 55
PLAIN = message(body=BODY)


def time_once(command, data):
    """The wall time of a whole process, in ms. Bytes come through a pipe, as from an MTA."""
    if isinstance(data, bytes):
        source, sink = os.pipe()
        os.write(sink, data)
        os.close(sink)
    else:
        source = os.open(data, os.O_RDONLY)
    words = [str(word) for word in command]
    started = time.perf_counter()
    pid = os.posix_spawn(words[0], words, {}, file_actions=[
        (os.POSIX_SPAWN_DUP2, source, 0), (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)])
    status = os.waitpid(pid, 0)[1]
    elapsed = time.perf_counter() - started
    os.close(source)
    assert status == 0, words
    return elapsed * 1000


def race(rounds, runners):
    """Medians, from rounds that run everything once in a seeded random order, after a warm-up."""
    def measure():
        os.setgroups([])
        os.setgid(NOBODY)
        os.setuid(NOBODY)
        os.chdir("/")
        order, times = random.Random(1), {name: [] for name in runners}
        for number in range(rounds + 1):
            for name in order.sample(list(runners), len(runners)):
                command, data = runners[name]
                times[name].append(time_once(command, data(number) if callable(data) else data))
        results.put({name: statistics.median(all_times[1:]) for name, all_times in times.items()})

    results = multiprocessing.SimpleQueue()
    child = multiprocessing.Process(target=measure)
    child.start()
    child.join()
    assert child.exitcode == 0
    medians = results.get()
    for name, median in medians.items():
        print(f"  {name:44} {median:9.2f} ms")
    return medians


def target(name, value, comparison, goal):
    met = value <= goal if comparison == "at most" else value >= goal
    print(f"  {name:44} {value:9.2f}    {comparison} {goal}: {'met' if met else 'MISSED'}")


def count(box):
    return sum(1 for _ in box.glob("**/new/*"))


def per_message(bench, stage):
    rounds = 300
    procmail_box, procmail = stage.filter_agent("/usr/bin/procmail", "DEFAULT={}/\n")
    maildrop_box, maildrop = stage.filter_agent("/usr/bin/maildrop", 'to "{}/"\n')
    ms = race(rounds, {
        "floor": (bench.floor, PLAIN),
        "service": (stage.doorstep("user100"), PLAIN),
        "direct LDAP": (stage.doorstep("user101", "-o", "directory.service="), PLAIN),
        "service, with an MDN": (stage.doorstep("receipts"), lambda n: asking(Subject=n, body=BODY)),
        "dovecot-lda": (stage.dovecot_lda("user100"), PLAIN),
        "procmail": (procmail, PLAIN),
        "maildrop": (maildrop, PLAIN)})
    for box in procmail_box, maildrop_box, stage.site.mailbox("user100"), stage.dovecot_mail / "user100":
        assert count(box) == rounds + 1, box
    assert len(list(stage.site.mailbox("receipts").glob("doorstep-state/v1/mdn.*"))) == rounds + 1
    target("service / floor", ms["service"] / ms["floor"], "at most", 1.3)
    target("dovecot-lda / service", ms["dovecot-lda"] / ms["service"], "at least", 7)
    target("procmail / service", ms["procmail"] / ms["service"], "at least", 1)
    target("maildrop / service", ms["maildrop"] / ms["service"], "at least", 1)
    target("dovecot-lda / direct LDAP", ms["dovecot-lda"] / ms["direct LDAP"], "at least", 2.5)
    target("dovecot-lda / service with an MDN", ms["dovecot-lda"] / ms["service, with an MDN"], "at least", 1)


RULES = 'require ["fileinto", "body"];\n' + "".join(
    f'if {test} {{ fileinto "F{number}"; stop; }}\n' for number, test in enumerate([
        'header :contains "subject" "invoice"', 'address :domain "from" "example.net"',
        'header :matches "list-id" "*<dev.*>"', 'anyof (size :over 1M, exists "x-spam-flag")',
        'address :is ["to", "cc"] "team@example.com"'] * 4)) + 'fileinto "Rest";\n'


def sieve(bench, stage):
    """Both read a file. Pigeonhole also keeps its compiled form."""
    home = maildir(stage.dovecot_mail / "user103")
    (home / ".dovecot.sieve").write_text(RULES)
    ms = race(300, {
        "service": (stage.doorstep("user103", "-o", f"sieve.path={home}/.dovecot.sieve"), PLAIN),
        "dovecot-lda with Pigeonhole": (stage.dovecot_lda("user103") + [
            "-o", "mail_plugins=sieve", "-o", "lda_mailbox_autocreate=yes",
            "-o", "plugin/sieve=~/.dovecot.sieve"], PLAIN)})
    assert count(home / ".Rest") == count(stage.site.mailbox("user103") / ".Rest") == 301
    target("dovecot-lda / service", ms["dovecot-lda with Pigeonhole"] / ms["service"], "at least", 2.5)


def load(kind, place, first, total):
    """Messages a second over four connections."""
    started = time.perf_counter()
    clients = [subprocess.Popen([BUILD / "tests/bench/load", kind, place, str(first + part * total // 4),
                                 str(total // 4)]) for part in range(4)]
    assert [client.wait() for client in clients] == [0] * 4
    return total / (time.perf_counter() - started)


def lmtp(bench, stage):
    for number in range(100):
        maildir(stage.folder / f"disk/user{number}")
    places = {"the disk alone": ("disk", stage.folder / "disk"), "Dovecot": ("lmtp", stage.dovecot_lmtp),
              "Doorstep": ("lmtp", stage.site.settings["serve_lmtp"])}
    rounds = [{name: load(*place, number * 2000, 2000) for name, place in places.items()} for number in range(6)]
    rate = {name: statistics.median(one[name] for one in rounds[1:]) for name in places}
    for name in places:
        print(f"  {name:44} {rate[name]:9.0f} messages/s")
    target("Doorstep / Dovecot", rate["Doorstep"] / rate["Dovecot"], "at least", 4)


def large(bench, stage):
    path = bench.folder / "large.eml"
    path.write_bytes(message(body=("x" * 76 + "\n") * ((100 << 20) // 77)))
    commands = {"floor": bench.floor, "service": stage.doorstep("user102"),
                "dovecot-lda": stage.dovecot_lda("user102")}
    ms = race(7, {name: (command, path) for name, command in commands.items()})
    target("service / floor", ms["service"] / ms["floor"], "at most", 1.5)
    with path.open() as data:
        peak = int(run("/usr/bin/time", "-f", "%M", *commands["service"], stdin=data).stderr)
    target("peak resident memory, MB", peak / 1024, "at most", 4)


def growth(bench, stage):
    """Each kind of size: large for real mail, and then ten times that."""
    path = bench.folder / "growth.eml"
    for make, amount in [(bulky.body_bytes, 25 << 20), (bulky.header_bytes, 500000), (bulky.header_fields, 5000),
                         (bulky.mime_parts, 400), (bulky.mime_depth, 4), (bulky.entry_bytes, 500000)]:
        for size in amount, 10 * amount:
            data, attributes = make(size)
            path.write_bytes(data)
            stage.site.user("joe", **attributes)
            command = stage.doorstep("joe", "-o", "directory.uri=", "-o", "directory.service=",
                                     "-o", f"directory.ldif={stage.site.ldif}")
            race(7, {f"{make.__name__} {size}": (command, path)})
            with path.open() as data:
                print(f"  {'':44} {int(run('/usr/bin/time', '-f', '%M', *command, stdin=data).stderr) / 1024:9.1f} MB")
            shutil.rmtree(stage.site.mailbox())


def scale(bench, stage):
    crowded = Stage(bench.stack, bench.folder / "crowded", stage.program, 100000)
    for name, messages in ("small", 1000), ("big", 100000):
        (box := stage.site.mailbox(name)).joinpath("new").mkdir(parents=True)
        for number in range(messages):
            (box / f"new/{number}.filler,S=4096").touch()
        maildir(box)
    os.sync()
    ms = race(1000, {"10,000 entries": (stage.doorstep("user9999"), PLAIN),
                     "100,000 entries": (crowded.doorstep("user99999"), PLAIN),
                     "1,000 messages, with quota": (stage.doorstep("small"), PLAIN),
                     "100,000 messages, with quota": (stage.doorstep("big"), PLAIN)})
    target("100,000 / 10,000 entries", ms["100,000 entries"] / ms["10,000 entries"], "at most", 1.1)
    target("100,000 / 1,000 messages", ms["100,000 messages, with quota"] / ms["1,000 messages, with quota"],
           "at most", 1.1)
    for name in "small", "big":
        started = time.perf_counter()
        stage.site.run("quota", name, "--recount")
        print(f"  {'a recount of the ' + name + ' mailbox':44} {(time.perf_counter() - started) * 1000:9.2f} ms")


def soak(bench, main_stage):
    stage, total, step = Stage(bench.stack, bench.folder / "soak", main_stage.program, 10000), 200000, 20000
    for first in range(0, total, step):
        load("lmtp", stage.site.settings["serve_lmtp"], first, step)
        processes = [pathlib.Path(f"/proc/{pid}") for pid in stage.service.workers()]
        memory = max(int(re.search(r"RssAnon:\s*(\d+)", (one / "status").read_text())[1]) for one in processes)
        descriptors = max(len(os.listdir(one / "fd")) for one in processes)
        print(f"  after {first + step:6}: the largest worker has {memory} KB of its own and {descriptors} descriptors")
    numbers = sorted(int(re.search(rb"Message-ID: <(\d+)@", path.read_bytes())[1])
                     for path in stage.site.message_files())
    assert numbers == list(range(total))
    print(f"  each of the {total} messages is there once")


CASES = {case.__name__: case for case in (per_message, sieve, lmtp, large, growth, scale, soak)}


class Bench:
    def __init__(self, stack):
        self.stack = stack
        self.folder = pathlib.Path(stack.enter_context(
            tempfile.TemporaryDirectory(prefix="doorstep-", dir=os.environ.get("BENCH_DIR", "/var/tmp"))))
        self.folder.chmod(0o755)
        for part in "bin", "lib":
            shutil.copytree(BUILD / part, self.folder / part)
        self.floor = [shutil.copy(BUILD / "tests/bench/floor", self.folder), maildir(self.folder / "floor-mail")]
        self.stages = [Stage(stack, self.folder / f"cache-{cache}", self.folder / "bin/doorstep", 10000, cache)
                       for cache in (False, True)]
        for stage in self.stages:
            stage.dovecot_lda = stage.start_dovecot()


def main():
    os.umask(0o022)
    overlay_peers()
    with contextlib.ExitStack() as stack:
        bench = Bench(stack)
        for name in sys.argv[1:] or CASES:
            for stage in bench.stages[:2 if name in ("per_message", "lmtp") else 1]:
                print(f"{name}, entries {'cached' if stage.cache else 'not cached'}", flush=True)
                os.sync()
                CASES[name](bench, stage)
                sys.stdout.flush()


main()
