"""Runs fuzz targets: run.py SECONDS [TARGET...]. What they learn and find stays in the build folder."""

import concurrent.futures
import os
import pathlib
import re
import subprocess
import sys
import tempfile

from fuzz.seeds import SEEDS
from harness.machine import BUILD

TARGETS = sorted(path.stem for path in pathlib.Path(__file__).parent.glob("*.c"))


def fuzz(target, corpus, *flags):
    """Returns the exit code and the report. Syncs would take most of the time, so it runs in memory."""
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / f"seed{number}").write_bytes(seed if isinstance(seed, bytes) else seed.encode())
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        done = subprocess.run([BUILD / "fuzz/tests/fuzz" / target, corpus, "-timeout=20", "-max_len=8192",
                               f"-artifact_prefix={corpus}-", *flags],
                              cwd=scratch, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return done.returncode, done.stdout.decode(errors="replace")


def survives(target):
    code, report = fuzz(target, BUILD / "fuzz/corpus" / target, f"-max_total_time={sys.argv[1]}")
    print(f"{target}: {re.search('Done .*', report)[0] if code == 0 else report[-4000:]}", flush=True)
    return code == 0


if __name__ == "__main__":
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(not all(list(pool.map(survives, sys.argv[2:] or TARGETS))))
