"""Deliveries that took place long ago, wherever their records keep the time. Not for the sanitized build."""

import os
import time

from .machine import ROOT, run

HOUR, DAY = 3600, 86400


def attempt_ago(site, seconds, *arguments, **options):
    """Like site.attempt(), with the clock set back. What it has just written is then dated back as well."""
    library = site.folder / "past.so"
    if not library.exists():
        run("cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library, ROOT / "tests/harness/past.c")
    result = site.attempt(*arguments, env={"LD_PRELOAD": str(library), "SECONDS_AGO": str(seconds)}, **options)
    for path in [*(site.folder / "mail").rglob("*"), *(site.folder / "state").rglob("*")]:
        written = path.lstat().st_mtime
        if time.time() - written < seconds / 2:
            os.utime(path, (written - seconds, written - seconds), follow_symlinks=False)
    return result
