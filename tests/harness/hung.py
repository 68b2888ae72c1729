"""A FUSE mount whose daemon never answers. Whoever touches it waits as for a hard NFS mount."""

import ctypes
import os

from .machine import require, require_root

LIBC, DETACH = ctypes.CDLL(None, use_errno=True), 2


class HungMount:
    def __init__(self, servers, folder, place):
        require_root()
        require(os.path.exists("/dev/fuse"), "FUSE")
        place.mkdir(parents=True, exist_ok=True)
        self.place, self.daemon = bytes(place), os.open("/dev/fuse", os.O_RDWR)
        options = f"fd={self.daemon},rootmode=40000,user_id=0,group_id=0,allow_other".encode()
        require(LIBC.mount(b"hung", self.place, b"fuse", 0, options) == 0, "the right to mount FUSE")

    def stop(self):
        if self.daemon is not None:
            os.close(self.daemon)
            LIBC.umount2(self.place, DETACH)
        self.daemon = None
