"""A proxy in front of slapd that counts searches and entries, can fall silent, and can answer like Active Directory."""

import contextlib
import re
import socket
import threading

SEARCH, ENTRY = 0x63, 0x64


def element(tag, content):
    return bytes([tag, 0x84]) + len(content).to_bytes(4, "big") + content


def read_element(read):
    """One BER element as its tag and content, or None at the end."""
    start = read(2)
    if len(start) < 2:
        return None
    length = start[1] if start[1] < 0x80 else int.from_bytes(read(start[1] & 0x7f), "big")
    return start[0], read(length)


def elements(content):
    found, at = [], 0

    def read(count):
        nonlocal at
        at += count
        return content[at - count:at]

    while part := read_element(read):
        found.append(part)
    return found


def joined(parts):
    return b"".join(element(*part) for part in parts)


class LdapProxy:
    def __init__(self, servers, folder, slapd, range_size=None):
        """With a range size, long lists of "member" come in ranges, and there is no entryDN."""
        self.target, self.range_size = slapd.port, range_size
        self.searches, self.connections, self.silent = 0, 0, set()
        self.filters, self.entries, self.size = [], 0, 0
        self.refuses = self.cuts_ranges = False
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.uri = f"ldap://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def stop(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def silence(self, count):
        """The first COUNT connections, past or future, get no more answers."""
        self.silent = set(range(count))

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                if self.refuses:
                    client.close()
                    continue
                server = socket.create_connection(("127.0.0.1", self.target))
                state = {"number": self.connections, "first": 0}
                self.connections += 1
                for ends in (client, server, self.question), (server, client, self.answer):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self.pump, args=(*ends, state), daemon=True).start()

    def pump(self, source, sink, change, state):
        with contextlib.suppress(OSError), source, source.makefile("rb") as stream:
            while message := read_element(stream.read):
                if state["number"] not in self.silent:
                    parts = elements(message[1])
                    parts[1] = parts[1][0], change(*parts[1], state)
                    sink.sendall(element(message[0], joined(parts)))
            sink.shutdown(socket.SHUT_RDWR)

    def question(self, tag, content, state):
        if tag == SEARCH:
            self.searches += 1
            self.filters.append(elements(content)[6][1])
        if tag != SEARCH or not self.range_size:
            return content
        asked = re.search(rb"member;range=(\d+)-\*", content)
        state["first"] = int(asked[1]) if asked else 0
        parts = elements(content.replace(b"entryDN", b"unknown"))
        if asked:
            parts[-1] = parts[-1][0], element(4, b"cn" if self.cuts_ranges else b"member")
        return joined(parts)

    def answer(self, tag, content, state):
        self.entries += tag == ENTRY
        self.size += len(content)
        if tag != ENTRY or not self.range_size or b"member" not in content:
            return content
        dn, attributes = elements(content)
        return joined([dn, (attributes[0], joined(
            (kind, self.in_range(attribute, state["first"])) for kind, attribute in elements(attributes[1])))])

    def in_range(self, attribute, first):
        name, values = elements(attribute)
        members, end = elements(values[1]), first + self.range_size
        if name[1] != b"member" or len(members) <= self.range_size:
            return attribute
        last = end - 1 if end < len(members) else "*"
        return joined([(4, f"member;range={first}-{last}".encode()), (values[0], joined(members[first:end]))])
