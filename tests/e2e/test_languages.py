"""Reports and notices in the recipient's language."""

import re

import pytest

from harness.cases import cases
from harness.machine import ROOT
from harness.reports import fields, readable
from harness.service import Service
from harness.site import SENDER, asking, message, parse

SHIPPED = ROOT / "config/languages"
ENGLISH = "Your message could not be delivered."


@pytest.fixture
def site(site):
    site.configure(attributes_language="preferredLanguage")
    return site


def bounce(site, language, *header, **attributes):
    site.user("joe", preferredLanguage=language, **(attributes or {"doorstepStatus": "disabled"}))
    assert site.attempt(message(*header)).code == 0
    return site.sent()[-1]


def languages_of(sent):
    return sent.message.get_payload(0)["Content-Language"]


def own(site, files, encoding="utf-8"):
    site.configure(report_templates="own")
    for name, text in files.items():
        (site.folder / "own" / name).parent.mkdir(parents=True, exist_ok=True)
        (site.folder / "own" / name).write_bytes(text.encode(encoding))


def test_a_report_has_subject_reason_and_advice_in_the_language_and_english_below(site):
    sent = bounce(site, "de-CH, fr;q=0.8")
    german, english = readable(sent).split(ENGLISH)
    assert sent.message["Subject"] == "Unzustellbar: Lunch" and languages_of(sent) == "de, en"
    assert "Postfach des Empfängers ist gesperrt (5.2.1)" in german and "auf anderem Weg" in german
    assert "mailbox is disabled (5.2.1)" in english and "in another way" in english
    assert fields(sent)["Diagnostic-Code"] == "smtp; 550 5.2.1 the recipient's mailbox is disabled"


def test_the_status_line_stays_english(site):
    site.user("joe", preferredLanguage="de", doorstepStatus="disabled")
    assert site.attempt(None, "-e").output.startswith("5.2.1 the recipient's mailbox is disabled")


@pytest.mark.parametrize("value, expected", [
    ("fr;q=0.8, es", "es, en"), ("ja, FR-ca ; Q=0.5, de;q=0.45", "fr, en"), ("de_DE.UTF-8", "de, en"),
    ("de;q=0, ja", None), ("en-GB, de", None), ("ja", None), ("*", None), (None, None),
    ("../languages/de", None), ("de/../fr", None), ("/", None), ("de\nBcc: x@example.org", None), ("de" * 3000, None),
], ids=lambda value: repr(value)[:30])
def test_the_best_language_that_has_a_wording_is_chosen(site, value, expected):
    sent = bounce(site, value)
    assert languages_of(sent) == expected and ENGLISH in readable(sent)


def test_a_value_opens_no_file_outside_the_folders(site):
    own(site, {"../secret/dsn-failed.txt": "Subject: x\n\nSecret", "x/dsn-failed.txt": "Subject: x\n\nSecret"})
    for value in "../secret", "x/../../secret", f"{site.folder}/secret":
        assert "Secret" not in readable(bounce(site, value))


def test_the_setting_has_no_attribute_by_default_and_may_have_a_default(site):
    site.configure(attributes_language=None)
    assert languages_of(bounce(site, "de")) is None
    site.configure(defaults_language="es")
    assert languages_of(bounce(site, "de")) == "es, en"
    assert "Content-Language: es" in site.run("report", "mdn", "-f", SENDER, "-d", "joe@example.com").output


@pytest.mark.parametrize("field, reads", [
    ("Accept-Language: en-US, de-DE;q=0.5", True), ("Content-Language: (Swiss, really) DE-ch", True),
    ("Accept-Language: de;q=0.000", False), ("Accept-Language: *", False), ("Content-Language: del", False),
])
def test_english_is_left_out_for_a_sender_who_reads_the_language(site, field, reads):
    sent = bounce(site, "de", field)
    assert (ENGLISH not in readable(sent), languages_of(sent)) == (reads, "de" if reads else "de, en")


@cases("attributes, text", {
    "a new address": ({"doorstepMovedTo": "joe@example.net"}, "nouvelle adresse : joe@example.net"),
    "a limit": ({"doorstepMaxMessageSize": 10}, "au plus 10 octets"),
    "the user's own words": ({"mailSieveRuleSource": 'require "reject"; reject "Go {1} away";'}, "Motif : Go {1} away"),
    "two reasons": ({"mailQuota": 10, "mailForwardingAddress": "a@example.net",
                     "mailDeliveryOption": ["mailbox", "forward"]}, "conservée : la boîte du destinataire est pleine"),
})
def test_a_reason_keeps_its_details(site, attributes, text):
    assert text in readable(bounce(site, "fr", **attributes))


def test_a_notice_has_no_english(site):
    site.user("joe", preferredLanguage="es", mailQuota="10K")
    site.deliver(message(body="x\n" * 4700))
    (notice,) = [mail for mail in map(parse, site.stored()) if mail["Auto-Submitted"]]
    assert (notice["Subject"], notice["Content-Language"]) == ("Su buzón está casi lleno", "es")
    assert "90 %" in notice.get_content() and "mailbox" not in notice.get_content()


def test_the_service_gives_an_agents_mdn_the_same_wording(plain_site, start):
    site, trace = plain_site, plain_site.folder / "mail/trace"
    site.configure(attributes_language="preferredLanguage", defaults_mdn="always", mailbox_user="nobody")
    site.user("joe", preferredLanguage="de")
    start(Service, site)
    site.deliver(asking(), through=["strace", "-y", "-e", "mmap", "-o", trace])
    site.deliver(asking(), "-o", "directory.service=", "-o", f"mailbox.path={site.folder}/mail/alone")
    by_service, by_agent = map(readable, site.sent())
    assert "libgmime" not in trace.read_text() and by_service == by_agent and "zugestellt" in by_agent


@pytest.mark.parametrize("encoding, end", [
    ("utf-8", "\n"), ("utf-8-sig", " \r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_site_adds_a_language(site, encoding, end):
    own(site, {"pt-br/dsn-failed.txt": "Subject: Não entregue\n\nMotivo: {reason}.".replace("\n", end),
               "pt/phrases.txt": "# Razões\n\nthe recipient has moved to {1}\t=  {1} é o novo\n".replace("\n", end)},
        encoding)
    sent = bounce(site, "pt-BR", doorstepMovedTo="a@example.net")
    assert readable(sent).startswith("Motivo: a@example.net é o novo.\n") and languages_of(sent) == "pt-br, en"


def test_a_site_replaces_one_file_or_phrase_and_keeps_its_english(site):
    own(site, {"de/dsn-failed-5.2.1.txt": "Subject: x\n\nLeider: {reason}. {advice}",
               "de/phrases.txt": "the recipient's mailbox is disabled = zu",
               "dsn-failed.txt": "Subject: y\n\nCall us."})
    assert re.fullmatch(r"Leider: zu\. .*auf anderem Weg.*\n\n-+\n\nCall us\.\n", readable(bounce(site, "de")))
    assert readable(bounce(site, None)) == readable(bounce(site, "en")) == "Call us.\n"


def test_a_sites_wording_in_one_language_serves_that_language_and_is_not_taken_for_english(site):
    own(site, {"dsn-failed.txt": "Subject: x\nContent-Language: de\n\nUnser Text."})
    assert readable(bounce(site, None)) == readable(bounce(site, "ja")) == "Unser Text.\n"
    assert readable(bounce(site, "de")).startswith("Unser Text.")
    for language in "fr", "en":
        text = readable(bounce(site, language))
        assert ENGLISH in text and "Unser" not in text


def test_a_broken_file_is_logged_and_the_shipped_one_used(site):
    own(site, {"de/dsn-failed.txt": "Subject: x\n\n{oops}", "de/phrases.txt": "\nno sign"})
    site.user("joe", preferredLanguage="de", doorstepStatus="disabled")
    line = site.refuses("5.2.1")
    assert "{oops}" in line and "phrases.txt:2" in line and "gesperrt" in readable(site.only_sent())


@cases("files, kind, text", {
    "one file of a shipped language": ({"de-ch/dsn-failed-5.2.2.txt": "Subject: x\n\ny"}, None, None),
    "a broken template": ({"de/mdn-error.txt": "Subject: x\n\n{oops}"}, "faults", "de/mdn-error.txt: .*oops"),
    "a phrase without a sign": ({"de/phrases.txt": "a = b\nc"}, "faults", "phrases.txt:2"),
    "a phrase with another number": ({"de/phrases.txt": "a {1} = b {2}"}, "faults", "phrases.txt:1"),
    "a misspelt file": ({"de/dsn-faild.txt": "Subject: x\n\ny"}, "warnings", "dsn-faild.txt"),
    "a misspelt folder": ({"pt_BR/dsn-failed.txt": "Subject: x\n\ny"}, "warnings", "pt_BR"),
    "half a language": ({"it/dsn-failed.txt": "Subject: x\n\ny"}, "warnings", "it lacks .*quota-full.txt.*phrases.txt"),
})
def test_check_judges_a_sites_languages(site, files, kind, text):
    own(site, files)
    found = [(name, item["detail"]) for name, items in site.json("check")[1].items() if name in ("faults", "warnings")
             for item in items if item["check"] == "templates"]
    assert [name for name, _ in found] == [kind] * bool(kind) and all(re.search(text, said) for _, said in found)


@pytest.mark.parametrize("language", ["de", "es", "fr"])
def test_a_shipped_language_is_whole_and_translates_what_the_code_says(site, language):
    def english(folder):
        return re.findall(r"(?m)^([^#].*?) = ", (folder / "phrases.txt").read_text())

    own(site, {f"xx/{path.name}": path.read_text() for path in (SHIPPED / language).iterdir()})
    assert "templates" not in site.run("check").output
    code = "".join(path.read_text() for top in ("lda", "mime", "report") for path in (ROOT / top).rglob("*.c"))
    code = re.sub(r'%" PRIu64 "|%[sd]', "{}", code).replace('\\"', '"')
    phrases = english(SHIPPED / language)
    assert phrases == english(SHIPPED / "de") and len(phrases) > 30
    assert [phrase for phrase in phrases if '"' + re.sub(r"{\d}", "{}", phrase.rstrip(":")) + '"' not in code] == []
    advice = re.findall(r'\{"[\d.]*", "(.*)"\}', (ROOT / "report/wording.c").read_text())
    assert advice and set(advice) <= set(phrases)
