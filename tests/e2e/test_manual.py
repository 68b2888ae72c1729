"""The manual, --help and completion keep up with the code."""

import re

import pytest

from harness.machine import BUILD, ROOT, run

PROGRAM = BUILD / "bin/doorstep"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def rendered(name):
    text = run("mandoc", "-T", "utf8", "-O", "width=200", "-W", "error", BUILD / "man" / name).stdout.decode()
    return re.sub(".\b", "", text)


def missing(names, text):
    assert len(names) > 5
    return [name for name in names if not re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-])", text)]


def table(path, pattern):
    return re.findall(pattern, (ROOT / path).read_text())


def commands():
    return re.findall(r"(?m)^  doorstep (\w+)", run(PROGRAM, "--help").stdout.decode())


def test_every_command_and_flag_is_in_the_help_and_the_manual():
    flags = [("-" if len(name) == 1 else "--") + name
             for name in table("lda/agent/options.c", r'\{"([\w-]+)", [^{]*OPTIONS_')]
    helps = [run(PROGRAM, command, "--help").stdout.decode() for command in commands()]
    assert all(text.startswith(f"usage: doorstep {command}") for command, text in zip(commands(), helps))
    assert missing(flags, "".join(helps) + run(PROGRAM, "--help").stdout.decode()) == []
    assert missing([*flags, *(f"doorstep {command}" for command in commands())], rendered("doorstep.1")) == []


def test_every_key_is_in_the_manual():
    assert missing(table("lda/config/keys.c", r'\{"(\w+\.\w+)"'), rendered("doorstep.conf.5")) == []


def test_the_manual_gives_each_key_the_default_that_it_has():
    rows = table("docs/configuration.md", r"(?m)^\| (`[^|]*`) \|([^|]*)\|.*\|$")
    stated = {key: " ".join(re.findall(r"`(.*?)`", default)) for keys, default in rows
              for key in re.findall(r"`(.*?)`", keys)}
    keys = (ROOT / "lda/config/keys.c").read_text()
    defaults = dict(re.findall(r'\{"(\w+\.\w+)", \w+, AT\([\w.]+\),\s+"(.*?)"', keys))
    defaults.update(re.findall(r'\{"(\w+\.\w+)", \w+, AT\([\w.]+\), NULL,\s+"([^,]*)', keys))
    assert len(defaults) > 40
    assert {key: stated[key] for key in defaults} == defaults


def test_every_key_of_the_log_line_is_in_the_manual():
    sources = "".join(path.read_text() for path in ROOT.glob("lda/delivery/**/*.c"))
    keys = re.findall(r'log_(?:pair|if_known|addresses)\([^,]*, "(\w+)"', sources)
    assert missing([f"`{key}`" for key in keys], (ROOT / "docs/delivery.md").read_text()) == []


def test_every_setting_and_attribute_is_in_the_manual():
    names = [name for row in table("lda/config/settings.c", r'\{"(\w+)",\s+"(\w+)"') for name in row]
    names += table("config/schema/doorstep.schema", r"NAME '(\w+)'")
    assert missing(names, rendered("doorstep-ldap.5")) == []


@pytest.mark.parametrize("name", ["doorstep.1", "doorstep.conf.5", "doorstep-ldap.5"])
def test_no_markdown_is_left_in_a_manual_page(name):
    assert not re.search(r"\]\(|\*\*|`|\\f|\|---", rendered(name))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_the_readme_to_every_page(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text())
        assert anchor in ["", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)]
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()


def test_install_switches_postfix_to_the_service_with_the_shipped_settings():
    shipped = table("config/postfix/lmtp-main.cf", r"(?m)^(?!virtual_mailbox_domains)\w.*")
    shipped += table("config/postfix/policy-main.cf", r"(?m)^\w.*")
    assert len(shipped) > 2 and set(shipped) <= set(table("INSTALL", r"postconf -e '(.*)'"))


def test_the_demo_shows_reports_a_script_and_a_group(folder, programs):
    (folder / "bin").symlink_to(programs["plain"].parent)
    shown = run(ROOT / "config/demo/run.sh", folder).stdout.decode()
    assert re.findall(r"(?m)^exit (\d+)", shown) == ["0", "0", "0", "77", "0", "67"]
    for text in "Recipient: rfc822;support@", "; processed", "Status: 5.2.1":
        assert text in shown
    assert re.search(r"mary/\.Orders/new/.*:2,F\n", shown)
    assert re.findall(r"(?m)^ +to: +(.*)", shown) == ["agent@example.net", "joe@example.com", "mary@example.com"]


@pytest.mark.parametrize("typed, offered", [("ex", "explain"), ("check --e", "--entries"), ("--or", "--orcpt"),
                                            ("address --to m", "mail11"), ("report d", "dsn")])
def test_bash_completes(typed, offered):
    script = f'. "$0"; COMP_WORDS=({PROGRAM} {typed}); COMP_CWORD={len(typed.split())}; _doorstep {PROGRAM}'
    assert run("bash", "-c", script + '; echo "${COMPREPLY[@]}"', ROOT / "config/completion.bash").stdout.split() == [
        offered.encode()]
