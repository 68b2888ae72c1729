"""What scripts and reports read in header fields: text, addresses and dates, beside real Dovecot."""

import base64
import email.utils
import json
import random
import re

from harness.cases import cases
from harness.dovecot import by_version, doveadm, dovecot
from harness.site import asking, message
from harness.verdicts import assert_same_verdicts, assert_true_in_both, false_tests, quoted

INVOICE = "=?utf-8?B?UmVjaG51bmc=?=\n =?utf-8?B?IE3DpHJ6?="


def fields(name, values):
    """A message whose only fields of this name have these values."""
    return message(*(f"{name}: {value}" for value in values), **{name: None})


def numbered(values):
    """A message with the fields X-0, X-1 and so on."""
    return message(*(f"X-{number}: {value}" for number, value in enumerate(values)))


def reads_as(texts):
    return [f'header :comparator "i;octet" :is "x-{number}" {quoted(text)}' for number, text in enumerate(texts)]


AS_DOVECOT_READS = {
    INVOICE: "Rechnung März",
    "=?utf-8?b?YQ==?==?utf-8?b?Yg==?=\n\t=?UTF-8?Q?c?=": "abc",
    "=?iso-8859-1?q?Gr=FC=DFe?= =?koi8-r?b?8NLJ18XU?= !": "GrüßeПривет !",
    "Re:=?utf-8?q?M=c3=a4rz?=2026": "Re:März2026",
    "=?utf-8?q?two words?=": "two words",
    "=?utf-8?q??= empty": " empty",
    "=?utf-8?q?a=00b?=": "a b",
    "=?utf-8?q?padded__?=": "padded",
    "=?x-unknown?q?M=C3=A4rz?=": "März",
    "=?utf-8?q?a=FF=FEb?=": "a\ufffdb",
    "=?utf-8?x?abc?= =? ?= =?utf-8?q?open": "=?utf-8?x?abc?= =? ?= =?utf-8?q?open",
    "=?iso-2022-jp?b?GyRCRnwbKEI=?= =?iso-2022-jp?b?GyRCS1wbKEI=?=": "日本",
    "Lunch\n\ttoday": "Lunch today",
    "Lunch\ttoday\n  at noon": "Lunch\ttoday  at noon",
    "März": "März",
    "=?utf-8?q?a?= " * 3000 + "=?utf-8?q?z?=": "a" * 3000 + "z",
}

# Dovecot garbles these, and mail readers do not.
SLOPPY = {
    "=?utf-8?b?TcM=?= =?utf-8?b?pHJ6?=": "März",
    "=?utf-8?q?M=C3?= =?utf-8?b?pHJ6?=": "März",
    "=?utf-8?b?UmVjaG51bmc?= =?utf-8?b?IE3DpHJ6IQ?=": "Rechnung März!",
    "=?utf-8?b?UmVjaG51b?= =?utf-8?b?mcgTcOkcno=?=": "Rechnung März",
    "=?utf-8?b?UmVj aG51bmc=IE3DpHJ6?=": "Rechnung März",
    "=?utf-8?q?Why??= =?utf-8?q?_1=2?=": "Why? 1=2",
    "=?iso-8859-2*pl?q?=B3?=": "ł",
    "=?iso-8859-1?q?=93=80=94?=": "“€”",
    "=?ks_c_5601-1987?b?vsiz5w==?=": "안녕",
    "=?gb2312?b?6UY=?=": "镕",
    "=?shift_jis?b?h0A=?=": "①",
    "=?windows-1255?q?=F9=EC=E5=ED?=": "שלום",
    "=?utf-16?b?//5hAA==?= =?utf-16?b?//5iAA==?=": "ab",
    "=?us-ascii?q?M=E4rz?=": "März",
    "M\udce4rz": "März",
    "=?utf-8?q?open =?utf-8?q?closed?=": "=?utf-8?q?open closed",
}


def test_rfc2047_encoded_words_read_as_in_dovecot(site, servers):
    assert_true_in_both(site, servers, numbered(AS_DOVECOT_READS), reads_as(AS_DOVECOT_READS.values()))


def test_sloppy_encoded_words_read_as_they_were_meant(site):
    assert false_tests(site, numbered(SLOPPY), reads_as(SLOPPY.values())) == []


ALPHABETS = {"utf-8": "aZ ä€日😀_=?", "iso-8859-1": "aZ äß_=?", "iso-8859-15": "a €œ", "koi8-r": "a Жя",
             "windows-1251": "a Жя", "gb2312": "a 日本", "shift_jis": "a 日本", "iso-2022-jp": "a 日本", "euc-kr": "a 안녕"}


def encoded(generator, charset, data):
    if generator.random() < 0.5:
        return f"=?{charset}?{generator.choice('Bb')}?{base64.b64encode(data).decode()}?="
    text = "".join("_" if byte == 32 else chr(byte) if chr(byte) in "aZ" else f"={byte:02X}" for byte in data)
    return f"=?{charset.upper()}?{generator.choice('Qq')}?{text}?="


def random_subject(generator):
    value, text = "Re:", "Re:"
    for _ in range(generator.randint(1, 3)):
        value, text = value + " ", text + " "
        for number in range(generator.randint(1, 4)):
            charset = generator.choice(list(ALPHABETS))
            piece = "".join(generator.choices(ALPHABETS[charset], k=generator.randint(1, 9)))
            value += generator.choice(["", " ", "\n ", "\n\t"]) * (number > 0)
            value, text = value + encoded(generator, charset, piece.encode(charset)), text + piece
        value, text = value + generator.choice([" ", "\n ", "\n\t"]) + "and", text + " and"
    return value, text


def test_seeded_subjects_read_as_in_dovecot(site, servers):
    values, texts = zip(*(random_subject(random.Random(seed)) for seed in range(400)))
    assert_true_in_both(site, servers, numbered(values), reads_as(texts))


def test_a_report_and_a_reply_quote_the_whole_subject(site):
    site.user("joe", doorstepMdnPolicy="always", mailDeliveryOption=["mailbox", "autoreply"], mailAutoReplyText="Away")
    site.deliver(asking(Subject=INVOICE))
    texts = {sent.message.get_content_type(): sent.message for sent in site.sent()}
    assert "Rechnung März" in texts["multipart/report"].get_payload(0).get_content()
    assert texts["text/plain"]["Subject"] == "Auto: Rechnung März"


@cases("line", {"a quoted mbox line": b">From ann@sender.test Mon Dec 21 10:00:00 2026\n",
                "the end of a folded field": b"\tfor joe\n", "two lines of text": b"+OK\n120 octets\n"})
def test_the_header_after_a_stray_first_line_reaches_the_script_and_the_reader(site, servers, line):
    site.user("joe", mailSieveRuleSource='require "body"; if not allof (header "subject" "Lunch", body :is "Hi") '
                                         "{ discard; }")
    site.deliver(line + message("Content-Transfer-Encoding: base64", body="SGk=\n"))
    rows = doveadm(servers, site.mailbox(), "fetch", "hdr.subject hdr.delivered-to", "all")
    assert rows == [["Lunch", "joe@example.com"]]


def corpus_values(corpus, names):
    """Each different value of these fields in the real messages, still folded."""
    values = set()
    for path in corpus:
        header = path.read_bytes().replace(b"\r\n", b"\n").split(b"\n\n")[0].decode(errors="surrogateescape")
        if "\r" not in header:
            values.update(re.findall(rf"^(?:{names}): *(\S.*(?:\n[ \t].*)*)", header, re.I | re.M))
    return sorted(values)


def dovecots_texts(site, servers, values):
    for name in "tmp", "new", "cur":
        (site.mailbox() / name).mkdir(parents=True)
    (site.mailbox() / "new/1").write_bytes(numbered(values))
    wanted = " ".join(f"hdr.x-{number}.utf8" for number in range(len(values)))
    arguments = ["-f", "json", "fetch", *by_version([], ["--no-userdb-lookup"]), wanted, "all"]
    (row,) = json.loads(dovecot(servers, site.mailbox(), "usr/bin/doveadm", arguments, [], None, None))
    return [row[name].rstrip() for name in wanted.split()]


def test_real_subjects_and_names_read_as_in_dovecot(plain_site, servers, corpus):
    values = corpus_values(corpus, "Subject|From|To")
    texts = dovecots_texts(plain_site, servers, values)
    readable = {value: text for value, text in zip(values, texts) if "\ufffd" not in text}
    assert len(readable) > len(values) * 0.9
    assert false_tests(plain_site, numbered(readable), reads_as(readable.values())) == []


def holds(number, addresses):
    """Tests that are all true if a Cc field has just these addresses."""
    count = f'address :index {number} :count "eq" :comparator "i;ascii-numeric" "cc" "{len(addresses)}"'
    return [count, *(f'address :index {number} :comparator "i;octet" :is "cc" {quoted(one)}' for one in addresses)]


def test_real_addresses_compare_as_in_dovecot(plain_site, servers, corpus):
    values = corpus_values(corpus, "From|To|Cc|Reply-To|Sender")
    tests = [f'address :index {number} :is "cc" {quoted(address)}' for number, value in enumerate(values, 1)
             for _, address in email.utils.getaddresses([value]) if "@" in address]
    theirs = false_tests(plain_site, fields("Cc", values), tests, servers)
    assert len(theirs) < len(tests) * 0.1
    assert set(false_tests(plain_site, fields("Cc", values), tests)) <= set(theirs)


NAMES = ["", "Ann", "Ann B. Cole", '"Cole, Ann"', r'"a \" <b@c.example>; d:"', "Jörg", INVOICE, "(a, <b@c.example>)",
         "=?iso-8859-1?q?J=F6rg?= (at (home))", '""']
ADDRESSES = {"ann@example.org": None, "Ann.Cole+x@Example.ORG": None, "o'brien@xn--bcher-kva.example": None,
             "a=b/c@localhost": None, '"ann"@example.org': "ann@example.org", '"a b"@example.org': None,
             "ann@[192.0.2.1]": None, "ann (a) @ (b) xn--bcher-kva.example": "ann@xn--bcher-kva.example"}


def random_list(generator):
    items, addresses = [], []
    for _ in range(generator.randint(1, 5)):
        written, name = generator.choice(list(ADDRESSES)), generator.choice(NAMES)
        items.append(generator.choice([written, f"{written} (Jörg)", f"{name} <{written}>", f"{name}<{written}>"]))
        addresses.append(ADDRESSES[written] or written)
    if generator.random() < 0.3:
        items[-1] = f"The team: {items[-1]};"
    return generator.choice([",", ", ", ",\n\t"]).join(items), addresses


def test_seeded_address_lists_compare_as_in_dovecot(site, servers):
    values, lists = zip(*(random_list(random.Random(seed)) for seed in range(300)))
    tests = [test for number, addresses in enumerate(lists, 1) for test in holds(number, addresses)[1:]]
    assert_true_in_both(site, servers, fields("Cc", values), tests)
    counts = [holds(number, addresses)[0] for number, addresses in enumerate(lists, 1)]
    assert false_tests(site, fields("Cc", values), counts) == []


def test_a_broken_name_does_not_change_how_an_address_compares(site):
    names = ["Cole, Ann", "ann@example.net", '"Ann', "Ann :-(", "[Sales] Ann", "<Sales>", "J\udcf6rg", "Dr. Ann: MD",
             "=?utf-8?q?Cole,_<a@example.net>?=", "Ann\\", "Jörg"]
    address = "ann@xn--bcher-kva.example"
    values = [*(f"{name} <{address}>" for name in names), f"<{address}> Ann", f"{address} (Ann", f"Ann <{address}"]
    tests = [test for number in range(len(values)) for test in holds(number + 1, [address])]
    assert false_tests(site, fields("Cc", values), tests) == []


def test_odd_addresses_and_text_that_is_none_compare_as_in_dovecot(site, servers):
    values = ["a..b@example.jp", "A <.a@example.jp>", "a.@example.jp", "undisclosed recipients", "root"]
    keys = [':domain "cc" "example.jp"', ':localpart "cc" ["a..b", ".a", "a.", "root"]',
            '"cc" ["undisclosed recipients", "root"]']
    assert_same_verdicts(site, servers, fields("Cc", values),
                         [f"address :index {number + 1} {key}" for number in range(len(values)) for key in keys])


def test_every_address_of_a_long_list_is_seen(site):
    """Pigeonhole stops after 256."""
    addresses = [f"user{number}@example.org" for number in range(5000)]
    data = fields("Cc", [",\n ".join(f'"User, A" <{address}>' for address in addresses)])
    count, first, *_, last = holds(1, addresses)
    assert false_tests(site, data, [count, first, last]) == []


def test_a_reply_finds_its_user_at_the_end_of_a_long_list(site):
    site.user("joe", mailDeliveryOption=["mailbox", "autoreply"], mailAutoReplyText="Away")
    site.deliver(message(To="".join(f"user{number}@example.org,\n " for number in range(2000)) + "joe@example.com"))
    assert site.only_sent().message["Subject"] == "Auto: Lunch"


def is_dated(number, moment):
    return f'date :index {number} :originalzone "date" "iso8601" "{moment}"'


def test_rfc5322_4_3_dates_are_read_as_in_dovecot(site, servers):
    dates = {"Mon, 21 Dec 2026 10(ten):(and)30:(just)05 +0100 (CET)": "2026-12-21T10:30:05+01:00",
             "(sent) Mon (day), 21 (a (b)) Dec 26 10 : 30 EST": "2026-12-21T10:30:00-05:00",
             "1 december 1999 9:05:00 GMT": "1999-12-01T09:05:00Z",
             "Mon, 21 Dec 2026 10.30.05": "2026-12-21T10:30:05Z",
             "by a (b; c); 29 Feb 2028 23:59:59 -0330": "2028-02-29T23:59:59-03:30"}
    for value, moment in dates.items():
        assert_true_in_both(site, servers, message(Date=value), [f'date :originalzone "date" "iso8601" "{moment}"'])


def test_dates_that_dovecot_gives_up_on_are_read(site):
    dates = {"Mon Dec 21 10:30:05 2026": "2026-12-21T10:30:05Z",
             "Monday, December 21, 2026 1:30 PM +01:00": "2026-12-21T13:30:00+01:00",
             "21-Dec-2026 10:30:05 GMT+0200": "2026-12-21T10:30:05+02:00",
             "by a; 21 Dec 2026 10:30:05 +0000 (envelope-from a; b)": "2026-12-21T10:30:05Z"}
    tests = [is_dated(number, moment) for number, moment in enumerate(dates.values(), 1)]
    assert false_tests(site, fields("Date", dates), tests) == []


def test_what_is_no_date_matches_nothing(site):
    values = ["30 Feb 2026 10:30 +0000", "21 Dec 2026 24:00 +0000", "21 Dec 2026", "21 Foo 2026 10:30", "soon"]
    tests = [f'not date :index {number + 1} :matches "date" "year" "*"' for number in range(len(values))]
    assert false_tests(site, fields("Date", values), tests) == []


def test_rfc5260_4_1_zones_shift_a_date_as_in_dovecot(site, servers):
    tests = [f'date :zone "{zone}" "date" "time" "{time}"'
             for zone in ("+0100", "-0830", "+0000", "+01:00", "CET", "")
             for time in ("10:30:00", "01:00:00", "09:30:00")]
    assert_same_verdicts(site, servers, message(), tests)
