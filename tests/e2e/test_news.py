"""Posting to newsgroups: real INN, and servers that misbehave."""

import email.utils
import time

import pytest

from harness.cases import cases
from harness.inn import Inn
from harness.machine import free_port, make_certificate, require_root
from harness.reports import fields
from harness.scripted import NntpServer
from harness.site import asking, message, parse


def use(site, port, certificate, host="127.0.0.1"):
    (site.folder / "news.secret").write_text(Inn.password + "\r\n")
    site.configure(news_server=f"{host}:{port}", news_ca_file=certificate, news_user=Inn.user,
                   news_password_file="news.secret")
    site.user("joe", doorstepNewsgroup="local.test", doorstepMdnPolicy="always")


@pytest.fixture
def inn(site, start):
    server = start(Inn, ["local.test", "local.other"])
    use(site, server.port, server.certificate)
    return server


@pytest.fixture
def scripted(site, start):
    def start_server(name="IP:127.0.0.1", host="127.0.0.1", **options):
        certificate, key = make_certificate(site.folder, "news", name)
        server = start(NntpServer, (certificate, key), host=host, **options)
        use(site, server.port, certificate, host)
        return server

    return start_server


def test_inn_takes_an_article_that_obeys_nothing_in_the_mail(site, inn):
    hostile = ["Newsgroups: local.other", "Control: cancel <a@b>", "Supersedes: <a@b>", "Approved: me@example.org",
               "Path: a!.POSTED!b", "Xref: a b:1", "Injection-Info: x", "Injection-Date: never", "Received: by x",
               "Followup-To: alt.duplicate", 'X-Blanks: "a  b"',
               "NNTP-Posting-Host: x", "Bcc: secret@example.org", "Subject: second", "X-Tight:a", "X-Empty:",
               "X-Long: " + "word " * 400 + "x" * 2000, "Disposition-Notification-To: sender@example.org"]
    body = ".\n..\n.x\nGrüße\n"
    assert "posted=local.test" in site.deliver(message(*hostile, body=body).replace(b"Newsgroups: local.other\n", b""))
    assert fields(site.only_sent())["Disposition"].endswith("; processed") and not site.message_files()
    site.deliver(message(*hostile, Message_ID="<2@example.org>", body=body))
    assert not inn.articles("local.other") and len(inn.articles("local.test")) == 2
    for raw in inn.articles("local.test"):
        article = parse(raw)
        assert raw.endswith(b"\n\n" + body.encode()) and article.get_all("Subject") == ["Lunch"]
        assert (article["Newsgroups"], article["X-Tight"], article["X-Blanks"]) == ("local.test", "a", '"a  b"')
        assert set(article).isdisjoint(
            ["Control", "Supersedes", "Approved", "Received", "Bcc", "Disposition-Notification-To"])


def slovenly(date):
    return message(Message_ID="<a b>", Date=date, Subject="", From="root@localhost")


@cases("data", {
    "one field": b"X: y\n",
    "no header": b"no header\n",
    "date in words": slovenly("soon"),
    "asctime date": slovenly("Mon Jan  1 09:30:00 2024"),
    "future date": slovenly("Tue, 1 Jan 2999 09:30:00 +0000"),
})
def test_what_is_missing_is_supplied_and_a_retry_is_no_second_article(site, inn, data):
    site.deliver(data)
    site.deliver(data)
    (article,) = map(parse, inn.articles("local.test"))
    assert (article["Subject"], article["From"]) == ("(no subject)", "sender@example.org")
    assert article["Message-ID"].endswith("@mail.example.com>") and article["Date"].datetime


def days_ago(days):
    return email.utils.formatdate(time.time() - days * 24 * 3600)


def posted_field(site, inn, name, value, **envelope):
    """Posts a mail with this field. Returns the article's, and the one that has the original."""
    site.deliver(message(**{name: value}), **envelope)
    lines = inn.articles("local.test")[-1].split(b"\n\n")[0].decode().replace("\n ", " ").splitlines()
    header = dict(line.partition(": ")[::2] for line in lines)
    return header[name], header.get(f"X-Original-{name}")


def is_today(date):
    return abs(email.utils.mktime_tz(email.utils.parsedate_tz(date)) - time.time()) < 3600


def test_a_date_that_inn_accepts_is_kept(site, inn):
    for date in days_ago(0), days_ago(9), days_ago(-0.4), days_ago(1).replace("-0000", "+0200 (CEST)"):
        assert posted_field(site, inn, "Date", date) == (date, None)


def test_a_date_that_inn_refuses_gives_way_to_today(site, inn):
    for date in days_ago(11), days_ago(9.99), days_ago(-1.1), "Thu, 1 Jan 1970 00:00:00 +0000", "soon":
        posted, original = posted_field(site, inn, "Date", date)
        assert is_today(posted) and original == date


def test_a_date_in_a_form_that_inn_cannot_read_is_rewritten(site, inn):
    when = int(time.time()) - 2 * 24 * 3600
    date = email.utils.formatdate(when)
    for sloppy in time.asctime(time.gmtime(when)), "Die" + date[3:], date + "x", date + " (open":
        assert posted_field(site, inn, "Date", sloppy) == (date.replace("-0000", "+0000"), sloppy)


def test_a_server_with_a_shorter_cutoff_gets_the_article_dated_today(site, start):
    inn = start(Inn, ["local.test"], artcutoff=3)
    use(site, inn.port, inn.certificate)
    date = days_ago(4)
    posted, original = posted_field(site, inn, "Date", date)
    assert is_today(posted) and original == date


def test_a_server_that_refuses_even_today_defers(site, scripted):
    server = scripted(replies={".": "441 Article posted in the future"})
    site.defers("in the future")
    assert len(server.messages) == 2


def test_an_author_that_inn_accepts_is_kept(site, inn):
    for author in "Ann <ann@example.org>", "ann@example.org (Ann @ home)", '"Lee, Ann" <ann@example.org>, bob@b.test':
        assert posted_field(site, inn, "From", author) == (author, None)


def test_an_author_that_inn_refuses_gives_way_to_an_address(site, inn):
    for author, expected in {
        "root@localhost (Dr. Root)": "sender@example.org",
        "<root@localhost> Dr. Root": "sender@example.org",
        "Root (root@example.org)": "sender@example.org",
        "root@example.org <root>": "sender@example.org",
        "undisclosed:;": "sender@example.org",
        "Ann <ann@example.org>, Root <root@localhost> (Dr. Root)": "ann@example.org",
        '"Ann :-(" <ann@example.org> (Ann)': "ann@example.org",
        "Ann " * 200 + "<ann@example.org>": "ann@example.org",
    }.items():
        assert posted_field(site, inn, "From", author) == (expected, author)


def test_without_any_usable_author_the_postmaster_stands_in(site, inn):
    assert posted_field(site, inn, "From", "root", sender="root@localhost")[0] == "MAILER-DAEMON@mail.example.com"
    site.configure(site_postmaster="postmaster@localhost")
    assert posted_field(site, inn, "From", "daemon", sender="")[0] == "unknown@unknown.invalid"


def test_inn_takes_real_mail(plain_site, start, corpus, thorough):
    inn = start(Inn, ["local.test"])
    use(plain_site, inn.port, inn.certificate)
    mails = {path.read_bytes() for path in corpus[::1 if thorough else 40]}
    mails = [data for data in mails if b"\0" not in data and len(data) < 900_000]
    for data in mails:
        assert "posted=local.test" in plain_site.deliver(data)
    assert inn.articles("local.test")


def test_one_mail_to_two_entries_reaches_both_groups_once(site, inn):
    site.user("ann", doorstepNewsgroup="local.other", mailDeliveryOption="mailbox")
    for name in "joe", "ann", "joe", "ann":
        site.deliver(message(), to=f"{name}@example.com")
    (first,), (second,) = inn.articles("local.test"), inn.articles("local.other")
    assert parse(first)["Message-ID"] == parse(second)["X-Original-Message-ID"] == "<1@example.org>"
    assert site.stored("ann")


def test_another_mail_with_a_used_id_is_not_taken_for_a_retry(site, inn):
    site.deliver(message())
    site.deliver(message(body="Something else.\n"))
    assert len(inn.articles("local.test")) == 2


def test_a_duplicate_that_the_server_will_not_show_is_posted_under_another_id(site, scripted):
    server = scripted(replies={".": ["441 435 Duplicate", "240 ok"], "HEAD": "502 not for you"})
    site.deliver()
    assert len({parse(raw)["Message-ID"] for raw in server.messages}) == 2


def test_immediate_tls_and_several_groups(site, inn):
    site.configure(news_server=f"127.0.0.1:{inn.tls_port}", news_tls="immediate")
    site.user("joe", doorstepNewsgroup=["local.test, local.other", "local.test"])
    site.deliver(message())
    assert parse(*inn.articles("local.test"))["Newsgroups"] == "local.other,local.test"


def test_what_came_from_this_gateway_is_not_posted_again(site, inn):
    site.deliver(message())
    returned = inn.articles("local.test")[0].replace(b"<1@", b"<2@")
    assert site.attempt(returned, "-e")[:2] == (77, "5.4.6") and len(inn.articles("local.test")) == 1


def test_a_refusal_is_a_dsn_in_the_servers_words_and_a_wrong_password_defers(site, inn):
    site.user("joe", doorstepNewsgroup="no.duplicate.mailer")
    site.refuses("5.0.0", message())
    assert "441 No valid newsgroups" in fields(site.only_sent())["Diagnostic-Code"]
    (site.folder / "news.secret").write_text("wrong")
    site.defers("481")


def test_rfc4642_2_2_the_session_starts_again_under_tls(site, scripted):
    server = scripted("DNS:localhost", "localhost", capabilities=["MODE-READER", "STARTTLS", "AUTHINFO USER"],
                      replies={"STARTTLS": "382 go on\r\n101 injected\r\n.\r\n281 ok\r\n340 go\r\n240 ok"})
    site.deliver(asking())
    assert server.in_the_clear == ["CAPABILITIES", "MODE READER", "CAPABILITIES", "STARTTLS"]
    assert server.commands[4:] == ["CAPABILITIES", "AUTHINFO USER gateway", "AUTHINFO PASS s3cret", "POST", "QUIT"]
    assert server.server_names == ["localhost"] and len(server.messages) == 1


def test_port_563_means_immediate_tls(site, scripted):
    require_root()
    host = "127.0.%d.%d" % divmod(free_port(), 256)
    server = scripted(f"IP:{host}", host, immediate=True, port=563)
    site.deliver()
    assert not server.in_the_clear and "STARTTLS" not in server.commands and server.messages


@cases("options, cause", {
    "no STARTTLS": ({"capabilities": ["AUTHINFO USER"]}, "does not offer STARTTLS"),
    "no CAPABILITIES": ({"replies": {"CAPABILITIES": "500 what"}}, "does not offer STARTTLS"),
    "STARTTLS unavailable": ({"replies": {"STARTTLS": "502 unavailable"}}, "502 unavailable"),
    "STARTTLS fails": ({"replies": {"STARTTLS": "580 cannot"}}, "580 cannot"),
    "wrong address": ({"name": "DNS:other.example.com"}, "bad TLS certificate"),
    "wrong name": ({"name": "DNS:other.example.com", "host": "localhost"}, "hostname mismatch"),
    "no greeting": ({"replies": {"": None}}, "timed out"),
    "silent after STARTTLS": ({"replies": {"STARTTLS": None}}, "timed out"),
    "turned away": ({"replies": {"": "502 go away"}}, "502 go away"),
    "not NNTP": ({"replies": {"": "hello"}}, "does not speak NNTP"),
})
def test_without_trusted_tls_it_defers_and_gives_nothing_away(site, scripted, options, cause):
    server = scripted(**options)
    site.defers(cause, None, "-o", "news.timeout=1s")
    assert not {"AUTHINFO", "POST"} & {command.split()[0] for command in server.commands}


def test_an_untrusted_certificate_defers(site, scripted):
    scripted()
    site.defers("bad TLS certificate", None, "-o", f"news.ca_file={make_certificate(site.folder, 'other')[0]}")


def test_without_tls_there_is_no_password_and_483_defers(site, scripted):
    server = scripted(replies={"POST": ["483 encrypt", "340 go on"]})
    site.configure(news_tls="no")
    site.defers("never sent in the clear")
    site.configure(news_user=None)
    site.defers("483 encrypt (it wants TLS")
    site.deliver()
    assert set(server.commands) == {"CAPABILITIES", "POST", "QUIT"} and len(server.messages) == 1


def test_480_asks_for_a_password_that_was_not_advertised(site, scripted):
    server = scripted(capabilities=["STARTTLS"], replies={"POST": ["480 who", "340 go on"]})
    site.deliver()
    assert len(server.messages) == 1


@cases("replies, code", {
    "duplicate article": ({".": "441 435 Duplicate"}, 0),
    "duplicate field": ({".": "441 Duplicate Lines header field"}, 77),
    "too long": ({".": "441 too long"}, 77),
    "throttled": ({".": "441 400 throttled"}, 75),
    "feed is down": ({".": "441 Can't send POST to server"}, 75),
    "closing": ({".": "400 closing"}, 75),
    "silent": ({".": None}, 75),
    "posting not allowed": ({"POST": "440 no"}, 75),
})
def test_only_a_refusal_of_the_article_is_permanent(site, scripted, replies, code):
    scripted(replies=replies)
    assert site.attempt(None, "-e", "-o", "news.timeout=1s").code == code


def test_a_retry_posts_without_storing_again(site, scripted):
    server = scripted(replies={"POST": ["403 later", "340 go on"], "AUTHINFO": "281 ok"})
    site.user("joe", doorstepNewsgroup="local.test", mailDeliveryOption="mailbox")
    assert site.attempt().code == 75
    site.deliver()
    assert site.only_stored() and len(server.messages) == 1


def test_a_body_with_nul_is_refused_and_not_cut(site, scripted):
    server = scripted()
    assert site.attempt(message(body="a\0b\n"), "-e")[:2] == (77, "5.6.1") and not server.messages


def test_without_a_server_it_defers(site):
    site.user("joe", doorstepNewsgroup="local.test")
    site.defers("news.server")
    site.defers("cannot connect", None, "-o", f"news.server=127.0.0.1:{free_port()}")
