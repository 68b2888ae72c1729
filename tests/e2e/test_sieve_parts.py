"""Sieve on a message's body and MIME parts (RFC 5173, RFC 5703), beside real Pigeonhole."""

import base64
import html.entities
import html.parser
import random

import pytest

from harness.cases import cases
from harness.pigeonhole import doorstep, pigeonhole
from harness.site import message
from harness.verdicts import RECIPIENT, assert_same_verdicts, assert_true_in_both, false_tests, quoted


def multipart(boundary, *parts, kind="mixed"):
    return (f"Content-Type: multipart/{kind}; boundary={boundary}\n\n"
            + "".join(f"--{boundary}\n{part}\n" for part in parts) + f"--{boundary}--\n")


def mail(part):
    header, body = part.split("\n\n", 1)
    return message(header, body=body)


def pages(sources):
    return mail(multipart("b", *(f"Content-Type: text/html; charset=utf-8\n\n{source}" for source in sources)))


def seen(text):
    return f'body :text :comparator "i;octet" :is {quoted(text)}'


def test_rfc5173_5_3_html_is_read_as_in_dovecot(site, servers):
    data = pages(["<style>p { color: red }</style><script>alert('<b>')</script><!-- note > aside -->"
                  '<p title="a > tip">M&auml;rz &euro;5 &#228;&#xE4; R&amp;D</p>one<br>two'])
    assert_true_in_both(site, servers, data, [
        *(f'body :text :contains "{text}"' for text in ("März €5 ää R&D", "one two")),
        *(f'not body :text :contains "{text}"' for text in ("color", "alert", "note", "tip", "auml")),
        'body :content "text/html" :contains "M&auml;rz"'])


AS_A_READER_SEES = {
    "Rech<b>nung</b> <i>Nr</i>.<span>1</span>": "Rechnung Nr.1",
    "<table><tr><td>a</td><td>b</td></tr></table>\n  c\n\td": "a b c d",
    "e&nbsp;f&nbsp g\u00a0h": "e f g h",
    "M&auml rz &check; &check &nosuch; &#150; &#xD800; &#99999999999; AT&T": "Mä rz ✓ &check &nosuch; – � � AT&T",
    "<!DOCTYPE html><?xml a?><head><TITLE>hidden</TITLE></head>i": "i",
    "<STYLE type=text/css>a>b{}</style2></STYLE >j<!-->k<a href=x?a=b'>l</a>": "jkl",
    "vi&shy;a\u200bgra &lt;b&gt; 1 < 2": "viagra <b> 1 < 2",
    "<head><title/></head>p": "p",
    "m<script>never closed": "m",
    "n<a href='never closed>o": "n",
}


def test_html_is_what_a_reader_sees(site):
    assert false_tests(site, pages(AS_A_READER_SEES), [seen(text) for text in AS_A_READER_SEES.values()]) == []


class Reader(html.parser.HTMLParser):
    text, is_hidden = "", False

    def handle_starttag(self, tag, attributes):
        self.is_hidden = tag in ("script", "style")
        self.text += " " * (tag in ("p", "br", "td"))

    def handle_endtag(self, tag):
        self.is_hidden = False
        self.text += " " * (tag in ("p", "td"))

    def handle_data(self, data):
        self.text += "" if self.is_hidden else data


def test_seeded_html_is_read_as_a_library_reads_it(site):
    markup = ["<p>", "</P>", "<br/>", "<td class=a>", "<b>", "</b>", "<a href=\"a>b\" c='\">'>", "<!-- <p> -->", "\n",
              "<style>p>b{}</style>", "<script>a<b</script>", "word", "ä", " ", "& ", "< ", ">", "&#8364;", "&#x153;"]
    names = [f"&{name}" for name, text in html.entities.html5.items() if name.endswith(";") and text.isprintable()]
    generator, sources, tests = random.Random(1), [], []
    for number in range(200):
        sources.append(f"{number}:" + "".join(generator.choice(generator.choice([markup, markup, names]))
                                              for _ in range(30)) + ".")
        reader = Reader()
        reader.feed(sources[-1])
        reader.close()
        tests.append(seen(" ".join(reader.text.split())))
    assert false_tests(site, pages(sources), tests) == []


def in_base64(fields, data):
    return f"{fields}\nContent-Transfer-Encoding: base64\n\n{base64.encodebytes(data).decode()}"


LETTER = mail(multipart(
    "outer",
    multipart("inner", "Content-Type: text/plain; charset=koi8-r\nContent-Transfer-Encoding: quoted-printable\n\n"
                       "=F0=D2=C9=D7=C5=D4 plain",
              "Content-Type: Text/HTML (a page)\n\n<p>M&auml;rz page</p>", kind="alternative"),
    in_base64('Content-Type: application/pdf; name="a b.pdf"\nContent-From: Ann <ann@example.net>\n'
              "Content-Disposition: attachment;\n filename*0*=utf-8''M%C3%A4rz; filename*1=\".pdf\"; size=6",
              b"secret"),
    "Content-Type: application/xhtml+xml\n\n<p>strict</p>",
    "Content-Type: message/rfc822\n\nSubject: =?utf-8?q?inner_subject?=\nFrom: bob@example.net\n"
    "Content-Type: text/plain; format=flowed\n\nforwarded",
    "\nuntyped"))


def test_rfc5173_5_each_transform_sees_the_parts_that_pigeonhole_sees(site, servers):
    transforms = ["", ":text", ":raw", *(f':content "{kind}"' for kind in (
        "", "text", "TEXT/plain", "application", "message/rfc822", "multipart", "text/", "image"))]
    words = ["Привет", "März", "<p>", "secret", "c2VjcmV0", "strict", "forwarded", "untyped", "bob@", "--inner",
             "Lunch"]
    assert_same_verdicts(site, servers, LETTER,
                         [f'body {transform} :contains "{word}"' for transform in transforms for word in words])


def deep(levels):
    return "".join(f"Content-Type: multipart/mixed; boundary=b{level}x\n\n--b{level}x\n" for level in range(levels))


NEEDLE = in_base64("Content-Type: text/plain; name=a.txt", b"needle")


@cases("part", {
    "text like a header": "\nHello\n--\nTo: " + ":" * 201,
    "a quoted reply": "\n-----Original Message-----\nTo: " + "<mailto:a@example.org>, " * 201,
    "many groups": "Content-Type: message/rfc822\n\nTo: " + "a:" * 50000,
    "many lines of dashes": "\n" + "--\n" * 200000,
    "many fields": "a:\n" * 600000,
    "a long name": "x" * 5000,
    "a long field": "Content-Type: text/plain; charset=" + "a" * 1000000 + "\n\ntext",
    "deep": deep(3000),
    "a boundary that starts with another": multipart("b1", "\ntext"),
    "one boundary twice": multipart("b", "\ntext"),
})
def test_no_part_keeps_a_test_from_seeing_the_next(site, servers, part):
    assert_true_in_both(site, servers, mail(multipart("b", part, NEEDLE)), [
        'body :contains "needle"', 'not body :contains "thread"', 'body :raw :contains "bmVlZGxl"'])


def test_a_message_past_the_limits_is_tested_as_far_as_it_was_read(site):
    data = mail(multipart("b", "a:\n" * 600000, NEEDLE, *["\nx"] * 200000, "\nlast"))
    assert false_tests(site, data, ['body :contains "needle"', 'body :contains "last"', 'not body :contains "thread"',
                                    'header :mime :anychild :param "name" "content-type" "a.txt"']) == []


def test_a_body_is_read_once_for_all_tests_and_scripts(plain_site):
    def reads(rules):
        script, trace = plain_site.folder / "script.sieve", plain_site.folder / "trace"
        script.write_text('require "body";' + 'if anyof (body :contains "x", body :raw :is "") { discard; }' * rules)
        plain_site.deliver(message(body="text\n" * 100000), "-o", "sieve.before=" + ",".join([str(script)] * rules),
                           through=["strace", "-y", "-e", "mmap", "-o", trace])
        return trace.read_text().count("(deleted)")

    assert 0 < reads(1) == reads(5)


REQUIRE = ('require ["mime", "foreverypart", "extracttext", "variables", "fileinto", "relational", "include", '
           '"comparator-i;ascii-numeric", "imap4flags"];\n')
NOTE_TYPE = 'if header :mime :subtype :matches "content-type" "*" { set "n" "${n}-${1}"; } else { set "n" "${n}-_"; }'

# Pigeonhole 0.5 fails on any command that follows an inner loop in its block.
CHOSEN = {
    "3 a loop goes depth first": f"foreverypart {{ {NOTE_TYPE} }}",
    "3 an inner loop has the descendants": f'foreverypart {{ set "n" "${{n}}+"; foreverypart {{ {NOTE_TYPE} }} }}',
    "3 break leaves the inner loop": f"foreverypart {{ foreverypart {{ {NOTE_TYPE} break; discard; }} }}",
    "3 break leaves a named loop":
        f'foreverypart :name "a" {{ foreverypart :name "b" {{ {NOTE_TYPE} if true {{ break :name "a"; }} }} stop; }}',
    "3 the nearest of two names":
        f'foreverypart :name "a" {{ foreverypart :name "a" {{ {NOTE_TYPE} break :name "a"; }} }}',
    "3 stop in a loop": 'foreverypart { fileinto "a${n}"; set "n" "x"; stop; }',
    "3 return in a loop": 'foreverypart { fileinto "a${n}"; set "n" "x"; return; }',
    "3 break outside a loop": "break;",
    "3 an unknown name": 'foreverypart :name "a" { break :name "b"; }',
    "3 a variable for a name": 'foreverypart :name "${n}" { keep; }',
    "3 four loops": "foreverypart { " * 4 + 'set "n" "${n}x";' + " }" * 4,
    "3 five loops": "foreverypart { " * 5 + "keep;" + " }" * 5,
    "4 without :mime a loop sees the message": 'foreverypart { if header "subject" "Lunch" { set "n" "${n}x"; } }',
    "4 an option needs :mime": 'if header :type "content-type" "text" { keep; }',
    "4 :anychild needs :mime": 'if exists :anychild "content-type" { keep; }',
    "4 two options": 'if header :mime :type :subtype "content-type" "text" { keep; }',
    "4.2 address takes no option": 'if address :mime :type "from" "a" { keep; }',
    "4.2 the address of a part": 'if address :mime :anychild :domain "from" "example.net" { set "n" "x"; }',
    "4.1 a file name in sections":
        'if header :mime :anychild :param "filename" :matches "content-disposition" "*.pdf" { set "n" "${1}"; }',
    "7 the start of each text":
        'foreverypart { if header :mime :type "content-type" "application" { extracttext :first 4 :upper "t"; '
        'set "n" "${n}-${t}"; } }',
    "7 a multipart has no text": 'foreverypart { extracttext :length "n"; break; }',
    "7 text is converted": 'foreverypart { extracttext "t"; if string :matches "${t}" "* p*" { set "n" "${n}${1}"; } }',
    "7 outside a loop": 'extracttext "t";',
    "7 a bad name": 'foreverypart { extracttext "1"; }',
}


def assert_same_actions(site, servers, text, data):
    script, path = site.folder / "mail/script.sieve", site.folder / "message.eml"
    script.write_text(text)
    path.write_bytes(data)
    assert doorstep(site, script, path, RECIPIENT) == pigeonhole(servers, script, path, RECIPIENT), text


@cases("text", CHOSEN)
def test_rfc5703_chosen_scripts_act_as_in_pigeonhole(plain_site, servers, text):
    assert_same_actions(plain_site, servers, REQUIRE + text + ' fileinto "n${n}";', LETTER)


def test_rfc5703_7_extracttext_needs_variables(site, servers):
    text = 'require ["foreverypart", "extracttext"]; foreverypart { extracttext "t"; }'
    assert_same_actions(site, servers, text, LETTER)


def random_part(generator, depth=0):
    """Only a last part has parts: below any other, Pigeonhole's :anychild runs on into the parts that follow."""
    kind = generator.choice(["multipart"] * (3 - depth) + ["message"] * (0 < depth < 3) + ["leaf"] * depth)
    if kind == "multipart":
        parts = [*(random_leaf(generator) for _ in range(generator.randint(0, 3))), random_part(generator, depth + 1)]
        return multipart(f"b{depth}", *parts, kind=generator.choice(["mixed", "related"]))
    if kind == "message":
        return f"Content-Type: message/rfc822\n\nFrom: bob@example.net\n{random_part(generator, depth + 1)}"
    return random_leaf(generator)


def random_leaf(generator):
    return generator.choice([
        "Content-Type: text/plain; charset=us-ascii\n\nplain", "Content-Type: text/html\n\n<p>page</p>",
        in_base64("Content-Type: image/png; name=a.png\nContent-Disposition: inline", b"picture"),
        'Content-Type: application/zip\nContent-Disposition: attachment; filename="a.zip"\n\nzip'])


def random_part_test(generator):
    choose = generator.choice
    where, names = choose([":mime", ":mime :anychild"]), choose(['"content-type"', '"content-disposition"', '"from"'])
    option = choose(["", ":type", ":subtype", ":contenttype", ':param ["name", "filename"]', ':param "charset"'])
    match, key = choose([(":is", choose(["text", "html", "image/png", "a.zip", "attachment", "us-ascii", ""])),
                         (":matches", choose(["a.*", "*i*", "m*"])),
                         (':count "ge" :comparator "i;ascii-numeric"', choose("123"))])
    return choose([f'header {where} {option} {match} {names} "{key}"'] * 4 + [
        f"exists {where} {names}", f'address {where} :domain "from" "example.net"', 'string :contains "${t}" "pl"'])


def random_commands(generator, depth=0):
    commands = [f'if {random_part_test(generator)} {{ set "n" "${{n}}{generator.choice("abcdef")}"; }}'
                for _ in range(3 - depth)]
    if depth > 0:
        commands += ['extracttext :first 3 "t";', f"if {random_part_test(generator)} {{ break; }}"]
    generator.shuffle(commands)
    if depth < 2:
        commands.append(f"foreverypart {{ {random_commands(generator, depth + 1)} }}")
    return "\n".join(commands)


@pytest.mark.parametrize("seed", range(4), ids="seed {}".format)
def test_rfc5703_seeded_scripts_act_as_in_pigeonhole(plain_site, servers, seed, thorough):
    generator = random.Random(seed)
    for _ in range(200 if thorough else 6):
        text = REQUIRE + "".join(f'set "n" "{number}";\n{random_commands(generator)}\nfileinto "${{n}}";\n'
                                 for number in range(5))
        assert_same_actions(plain_site, servers, text, mail(random_part(generator)))


def test_file_names_are_read_as_mailers_write_them(site):
    names = {'filename="=?utf-8?B?UmVjaG51bmc=?= =?utf-8?B?IE3DpHJ6LmV4ZQ==?="': "Rechnung März.exe",
             "filename*=iso-8859-2'pl'%B3%F3d%BC.pdf": "łódź.pdf",
             "filename*1*=%A4rz.txt; FILENAME*0*=utf-8''M%C3": "März.txt",
             "size=1;; filename=my report (2).doc": "my report (2).doc",
             'filename = "a;\\"b\\".txt" (a comment)': 'a;"b".txt'}
    data = mail(multipart("b", *(f"Content-Disposition: attachment; {written}\n\nx" for written in names)))
    tests = [f'header :mime :anychild :param "filename" "content-disposition" {quoted(name)}'
             for name in names.values()]
    assert false_tests(site, data, tests) == []


def test_rfc5703_4_2_address_reads_any_field_of_a_part(site):
    assert false_tests(site, LETTER, ['address :mime :anychild "content-from" "ann@example.net"']) == []


def test_rfc5703_4_1_anychild_stays_within_the_current_part(site):
    script = site.folder / "script.sieve"
    script.write_text(REQUIRE + 'foreverypart { if header :mime :anychild :subtype "content-type" "pdf" '
                                f'{{ {NOTE_TYPE} }} }} fileinto "${{n}}";')
    assert '"-mixed-pdf"' in site.run("sieve", "test", script, data=LETTER).output


def test_rfc5703_3_the_outer_loop_goes_on_after_an_inner_break(site):
    script = site.folder / "script.sieve"
    script.write_text(REQUIRE + 'foreverypart { foreverypart { set "n" "${n}i"; break; } set "n" "${n}o"; }'
                                'fileinto "${n}";')
    assert '"ioioooooiooo"' in site.run("sieve", "test", script, data=LETTER).output


def test_rfc5703_7_first_counts_characters(site):
    script = site.folder / "script.sieve"
    script.write_text(REQUIRE + 'foreverypart { extracttext :first 2 "t"; fileinto "${t}"; }')
    assert '"Mä"' in site.run("sieve", "test", script, data=message(body="März\n")).output
