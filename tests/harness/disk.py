"""An ext4 file system in an image, whose power can be cut."""

import fcntl
import os
import struct

from .machine import run

EXT4_IOC_SHUTDOWN, NO_LOG_FLUSH = 0x8004587D, 2


class Disk:
    def __init__(self, servers, folder, place, megabytes=64):
        folder.mkdir()
        self.folder, self.place, self.cuts = folder, place, 0
        self.image = folder / "image0"
        with self.image.open("wb") as image:
            image.truncate(megabytes << 20)
        run("mkfs.ext4", "-q", "-b", 4096, "-N", 400 * megabytes, self.image)
        self.mount()
        place.chmod(0o777)
        self.settle()

    def mount(self):
        """The journal is committed only when a program asks for it."""
        run("mount", "-o", "loop,commit=3600", self.image, self.place)

    def settle(self):
        run("sync", "--file-system", self.place)

    def cut(self):
        """From here on nothing reaches the image: neither data nor the journal."""
        root = os.open(self.place, os.O_RDONLY)
        try:
            fcntl.ioctl(root, EXT4_IOC_SHUTDOWN, struct.pack("I", NO_LOG_FLUSH))
        finally:
            os.close(root)

    def reboot(self):
        """Mounts a copy, since another test's mount namespace may still hold the image."""
        self.stop()
        self.cuts += 1
        old, self.image = self.image, self.folder / f"image{self.cuts}"
        run("cp", "--sparse=always", old, self.image)
        old.unlink()
        self.mount()

    def stop(self):
        if self.place.is_mount():
            run("umount", "--lazy", self.place)
