"""Deliveries that took place long ago, wherever their records keep the time."""

import os
import time

from .machine import ROOT, run

HOUR, DAY = 3600, 86400


def false_clock(site, **variables):
    """The environment for a run with past.c."""
    library = site.folder / "past.so"
    if not library.exists():
        run("cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library, ROOT / "tests/harness/past.c")
    sanitizer = site.environment()["ASAN_OPTIONS"] + ":verify_asan_link_order=0"
    return {"LD_PRELOAD": str(library), "ASAN_OPTIONS": sanitizer, **variables}


def attempt_ago(site, seconds, *arguments, **options):
    """Like site.attempt(), with the clock set back. What it has just written is then dated back as well."""
    result = site.attempt(*arguments, env=false_clock(site, SECONDS_AGO=str(seconds)), **options)
    for path in [*(site.folder / "mail").rglob("*"), *(site.folder / "state").rglob("*")]:
        written = path.lstat().st_mtime
        if time.time() - written < seconds / 2:
            os.utime(path, (written - seconds, written - seconds), follow_symlinks=False)
    return result
