"""Reading reports without any of Doorstep's code."""

import re


def parts(sent):
    """The header and body of each part, as bytes."""
    boundary = b"\n--" + sent.message.get_boundary().encode()
    return [tuple(piece[1:].split(b"\n\n", 1)) for piece in sent.raw.split(boundary)[1:-1]]


def fields(sent):
    """The machine-readable part, in order. A repeated field is an error."""
    lines = re.sub(r"\n[ \t]", " ", parts(sent)[1][1].decode()).split("\n")
    pairs = [line.split(": ", 1) for line in lines if line]
    assert len(pairs) == len(dict(pairs))
    return dict(pairs)


def types(sent):
    return [part.get_content_type() for part in sent.message.get_payload()]


def readable(sent):
    return sent.message.get_payload(0).get_content()
