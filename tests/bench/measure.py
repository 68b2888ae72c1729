"""Timing and printing. BENCH_SCALE=0.01 cuts every count, to try the benchmark itself."""

import multiprocessing
import os
import random
import statistics
import subprocess
import time

from bench.peers import NOBODY
from harness.machine import BUILD

CONNECTIONS = 4


def scaled(count, least=1):
    return least * max(1, round(count * float(os.environ.get("BENCH_SCALE", 1)) / least))


def table(heading, rows):
    """In Markdown, as docs/performance.md has it."""
    print("\n| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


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


def take_turns(rounds, contenders):
    """Medians, from rounds that call each contender once in a seeded random order, after a warm-up."""
    order, results = random.Random(1), {name: [] for name in contenders}
    for number in range(rounds + 1):
        for name in order.sample(list(contenders), len(contenders)):
            results[name].append(contenders[name](number))
    return {name: statistics.median(values[1:]) for name, values in results.items()}


def race(rounds, runners):
    """Milliseconds for each name's (command, data), run as nobody. The data may be a function of the round."""
    def timer(command, data):
        return lambda number: time_once(command, data(number) if callable(data) else data)

    def measure():
        os.setgroups([])
        os.setgid(NOBODY)
        os.setuid(NOBODY)
        os.chdir("/")
        results.put(take_turns(rounds, {name: timer(*runner) for name, runner in runners.items()}))

    results = multiprocessing.SimpleQueue()
    child = multiprocessing.Process(target=measure)
    child.start()
    child.join()
    assert child.exitcode == 0
    return results.get()


def load(kind, place, first, total, settle=lambda: None):
    """Messages a second, until the clients have ended and settle() has returned."""
    share = total // CONNECTIONS
    started = time.perf_counter()
    clients = [subprocess.Popen([BUILD / "tests/bench/load", kind, str(place), str(first + part * share), str(share)])
               for part in range(CONNECTIONS)]
    assert [client.wait() for client in clients] == [0] * CONNECTIONS
    settle()
    return total / (time.perf_counter() - started)


def count(folder):
    return sum(1 for _ in folder.glob("**/new/*"))
