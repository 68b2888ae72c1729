"""A private INN: innd keeps the history, and nnrpd takes postings. nss_wrapper gives it its account."""

import os
import re

from .machine import MULTIARCH_LIB, Daemon, free_port, make_certificate, run

NOBODY = 65534


class Inn:
    user, password = "gateway", "s3cret"

    def __init__(self, servers, folder, groups, **settings):
        """What it accepts is left at INN's defaults, unless settings for inn.conf are given."""
        self.folder, self.bin = folder, servers / "inn/usr/lib/news/bin"
        self.feed_port, self.port, self.tls_port = free_port(), free_port(), free_port()
        places = {name: folder / name for name in
                  "archive articles db etc filter http incoming log outgoing overview run spool tmp".split()}
        for place in places.values():
            place.mkdir(parents=True)
        self.certificate, key = make_certificate(folder, "inn")
        self._configure(places, groups, key, settings)
        self.options = {"cwd": folder / "db", "env": {
            "INNCONF": folder / "etc/inn.conf", "INN_HOSTNAME": "news.example.com", "LD_LIBRARY_PATH": self.bin.parent,
            "LD_PRELOAD": f"/{MULTIARCH_LIB}/libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": folder / "passwd", "NSS_WRAPPER_GROUP": folder / "group"}}
        if os.geteuid() == 0:
            run("chown", "-R", f"{NOBODY}:{NOBODY}", folder)
            self.options.update(user=NOBODY, group=NOBODY, extra_groups=[])
        run(self.bin / "makedbz", "-i", "-o", "-s", "1000", **self.options)
        self.daemons = []
        try:
            for port, command in [(self.feed_port, ["innd", "-f", "-d"]),
                                  (self.port, ["nnrpd", "-D", "-f", "-b", "127.0.0.1", "-p", self.port]),
                                  (self.tls_port, ["nnrpd", "-D", "-f", "-S", "-b", "127.0.0.1", "-p", self.tls_port])]:
                command[0] = self.bin / command[0]
                self.daemons.append(Daemon(command, port, folder / "said", **self.options))
        except BaseException:
            self.stop()
            raise

    def _configure(self, places, groups, key, changed):
        uid, gid = (NOBODY, NOBODY) if os.geteuid() == 0 else (os.getuid(), os.getgid())
        settings = {
            **{f"path{name}": place for name, place in places.items()}, "pathnews": self.folder, "pathbin": self.bin,
            "pathhost": "news.example.com", "domain": "example.com", "mta": '"/bin/false %s"', "hismethod": "hisv6",
            "ovmethod": "tradindexed", "port": self.feed_port, "bindaddress": "127.0.0.1",
            "nnrpdposthost": "127.0.0.1", "nnrpdpostport": self.feed_port, "nnrpdloadlimit": 0,
            "tlscertfile": self.certificate, "tlskeyfile": key, "tlscapath": self.folder, **changed}
        hashed = run("openssl", "passwd", "-5", self.password).stdout.decode()
        files = {
            "etc/inn.conf": "".join(f"{name}: {value}\n" for name, value in settings.items()),
            "etc/readers.conf": f'auth all {{\n auth: "ckpasswd -f {self.folder}/etc/passwd"\n'
                                ' require_encryption: true\n}\n'
                                f'access all {{\n users: {self.user}\n newsgroups: "*"\n access: RP\n}}\n',
            "passwd": f"news:x:{uid}:{gid}::/:/bin/sh\n",
            "group": f"news:x:{gid}:\n",
            "etc/passwd": f"{self.user}:{hashed}",
            "etc/incoming.conf": 'peer ME {\n hostname: "127.0.0.1"\n}\n',
            "etc/newsfeeds": "ME:!*::\nnowhere:!*:Tf:\n",
            "etc/storage.conf": 'method tradspool {\n newsgroups: "*"\n class: 0\n}\n',
            "db/active": "".join(f"{name} 0000000000 0000000001 y\n"
                                 for name in ["control", "control.cancel", "junk", *groups]),
            "db/history": ""}
        for name, text in files.items():
            (self.folder / name).write_text(text)

    def articles(self, group):
        """As they were posted, but for the fields that the server adds."""
        place = self.folder / "articles" / group.replace(".", "/")
        return [re.sub(rb"(?m)^\.", b"", path.read_bytes().removesuffix(b".\r\n")).replace(b"\r\n", b"\n")
                for path in sorted(place.glob("[0-9]*"), key=lambda path: int(path.name))]

    def stop(self):
        for daemon in self.daemons:
            daemon.stop()
