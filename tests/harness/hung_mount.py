"""A FUSE mount whose daemon never answers. As on a hard NFS mount, only a signal that kills ends a wait on it."""

import os

from .machine import require, run


class HungMount:
    def __init__(self, servers, folder, place):
        require(os.access("/dev/fuse", os.R_OK | os.W_OK), "/dev/fuse")
        place.mkdir(parents=True, exist_ok=True)
        self.place, self.device = place, open("/dev/fuse", "r+b", buffering=0)
        run("mount", "--internal-only", "--no-canonicalize", "-t", "fuse", "-o",
            "fd=0,rootmode=40000,user_id=0,group_id=0,allow_other", "hung", place, stdin=self.device)

    def stop(self):
        """Whoever still waits gets an error."""
        if not self.device.closed:
            self.device.close()
            run("umount", "--lazy", "--no-canonicalize", self.place)
