"""Messages and entries that are large in one way. Each takes an amount, and gives message and attributes."""

from .site import message

INSPECTED = {"doorstepBlockedType": "video/*"}


def body_bytes(amount):
    return message(body=("x" * 76 + "\n") * (amount // 77)), {}


def header_bytes(amount):
    return message("X-Long: x" + ("\n " + "x" * 98) * (amount // 100)), {}


def header_fields(amount):
    return message(*["X: y"] * (amount - 5)), {}


def mime_parts(amount):
    return message("Content-Type: multipart/mixed; boundary=b", body="--b\n\nx\n" * amount + "--b--\n"), INSPECTED


def mime_depth(amount):
    levels = "".join(f"Content-Type: multipart/mixed; boundary=b{level}x\n\n--b{level}x\n" for level in range(amount))
    return message().split(b"\n\n")[0] + f"\n{levels}\nx\n".encode(), INSPECTED


def entry_bytes(amount):
    addresses = [f"{number:087}@example.com" for number in range(amount // 115)]
    return message(), {"mailLocalAddress": ["joe@example.com", *addresses]}
