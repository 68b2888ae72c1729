"""Where each fuzz target starts from."""

from harness.machine import ROOT
from harness.site import asking, message


def netstrings(*words):
    return "".join(f"{len(word)}:{word}," for word in words)


REQUEST = netstrings("doorstep-1", "2", "address", "joe@example.com", "login", "joe", "uid")

ENTRY = """#uid:joe
#mailLocalAddress:joe@example.com
#homeDirectory:file:///home/joe
#mailQuota:1.5G
#mailForwardingAddress:"a b"@example.org
#vacationStartDate:2026-12-24T17:00:00+01:00
#vacationEndDate:202701010000Z
#doorstepBlockedType:video/*
#doorstepReplyType:text/markdown; variant=GFM
#mgrpErrorsTo:mailto:owner@example.com
[directory]
filter = (&(uid=j*e)(|(!(a=\\2a))(b=*)))
[mailbox]
path = /var/{mailLocalAddress.domain}/{uid}
"""

LDIF = """dn: uid=joe,dc=a
objectClass: person
uid: joe
mailLocalAddress: joe@a.b
memberOf: cn=g,dc=a
mailForwardingAddress: joe
mailForwardingAddress: joe+x@a.b
mailQuota: *:storage=1G:messages=5
vacationEndDate: 1797845000

dn: cn=g,dc=a
objectClass: group
mailLocalAddress: g@a.b
mgrpRFC822MailMember: UID=joe, dc=a#'1'B
mgrpRFC822MailMember: ldap:///dc=a??one?(|(uid=j*)(n>=1))
mgrpRFC822MailMember: sue
mgrpRFC822MailMember: x@c.d

dn: cn=d,dc=a
mailLocalAddress: @c.d
mailLocalAddress: x@c.d
mailRoutingAddress: @a.b
mailQuota:: MTBTLDFD
"""

REQUIRE = """require ["fileinto", "envelope", "encoded-character", "reject", "ereject", "copy", "mailbox",
"imap4flags", "subaddress", "relational", "comparator-i;ascii-numeric", "variables", "body", "date", "index",
"regex", "vacation", "vacation-seconds", "include", "duplicate", "ihave", "editheader", "spamtestplus", "virustest",
"enotify", "imapflags", "special-use", "vnd.dovecot.environment", "vnd.dovecot.debug", "vnd.dovecot.pipe",
"vnd.dovecot.filter", "vnd.dovecot.execute", "mime", "foreverypart", "extracttext",
"comparator-i;unicode-casemap"];\n"""

SCRIPTS = [
    'if allof (not exists "x", size :under 1K, true) { keep; } elsif false { discard; } else { stop; } # c',
    'if header :matches "subject" "*f? *" { set :upperfirst :length "a" "${2}"; fileinto :copy :create "${a}"; }',
    'if address :regex :localpart ["from", "to"] "^(a|[[:alpha:]]+)\\\\+(.{1,3})$" { redirect "${2}@example.org"; }',
    'if envelope :detail :contains "to" "${hex:78}${unicode:e9}" { reject text:\nno\n..\n.\n; }',
    'if header :value "ge" :comparator "i;ascii-numeric" :index 1 :last "subject" "7" { ereject "no"; }',
    'addflag "v" ["\\\\Seen", "a b"]; removeflag "a"; if hasflag :count "eq" "v" "2" { keep :flags "${v}"; }',
    'if anyof (body :text :contains "hello", body :raw :is "", body :content "multipart" :matches "*") { /* */ }',
    'if anyof (date :zone "-0500" "date" "iso8601" "", currentdate :value "lt" "julian" "6") { setflag "x"; }',
    'vacation :seconds 5 :subject "s" :from "a@b" :addresses ["c@d"] :mime :handle "h" "text";',
    'global "g"; set :quotewildcard "global.g" "*"; include :once :optional :personal "a"; return;',
    'if duplicate :header "message-id" :seconds 9 :last { discard; } if mailboxexists "ab" { fileinto "ab"; }',
    'addheader :last "X-A" "é b"; fileinto "A"; deleteheader :index 1 :last :matches "subject" ["c*"]; keep;',
    'if spamtest :percent :value "gt" "5" { mark; } elsif virustest :count "eq" "1" { debug_log "${env.host}"; }',
    'set :encodeurl "u" "a&"; notify :from "a@b" :importance "1" :options "a=b" "mailto:a@b?cc=c@d&body=${u}&x=%41";',
    'if anyof (valid_notify_method "mailto:", notify_method_capability "mailto:a@b" "online" "maybe") { unmark; }',
    'if specialuse_exists "Spam" "\\\\Junk" { fileinto :specialuse "\\\\Junk" "A"; } if environment "name" "" { }',
    'if filter "a" ["b"] { execute :input "i" :output "o" "a"; } execute :pipe "f"; pipe :copy :try "p" "${o}";',
    'if header :matches :comparator "i;unicode-casemap" "subject" "CAF? *" { fileinto "${1}"; }',
    'foreverypart :name "a" { foreverypart { extracttext :first 3 :upper "t"; break :name "a"; } }',
    'if anyof (header :mime :anychild :param ["boundary"] "content-type" "b", exists :mime "x") { keep; }',
    'if ihave "x" { x :y 1; } elsif string :is "${1}" "" { error "e"; }']

SEEDS = {
    "address": ["USER47", "A::1.2::B.c", 'NET:.IT.X::In%"(q)a b(q)@c.org"', 'GW::gw%"C=fr;ADMD= ;S=M;"', "a%b",
                'M::"C=xx::S=J"', "/C=it/A=garr/DD.Dnet=OMNI/DD.Mail-11=A::B(p)(q)x$/y(q)", '"A::B"@gw.example.com',
                "C=it; A=x; OU=a; OU=b; DD.RFC-822=a(u)(036)(a)b.org;", '"a b"@c.org'],
    "article": [asking("Control: cancel <a@b>", "X: a\n b", "x: c", "Empty:", Subject="cmsg " + "é" * 600)],
    "authentication_results": [
        'mx.example.com 1; spf=pass (a (b) \\)) smtp.mailfrom=a@example.org; dkim/1=fail reason="x\\"y" '
        'header.d=example.org', "mx; none"],
    "configuration": [ENTRY, *(path.read_text() + ENTRY for folder in ("examples", "profiles")
                               for path in sorted(ROOT.glob(f"config/{folder}/*.conf"))),
                      (ROOT / "config/doorstep.conf").read_text().replace("\n# ", "\n; ").replace("\n#", "\n")],
    "entries": [LDIF],
    "envelope": ['<@r:"a b"@x.org>\njoe+x@example.com\n\n\nrfc822;a+2Bb@c\nsuccess,delay\nfull\nid+3D1\n',
                 "\njoe\n\n\nutf-8;j\\x{F6}@x\n\n\n\nFrom a@b  date\nReturn-Path: <>\nX-Original-To: a@[::1]\n"
                 "Delivered-To: b@c\n\n"],
    "file_uri": ["/a/b", "///a%20b", "//localhost/a", "//mail.example.com/%C3%A9"],
    "header_values": ["Re: =?utf-8?B?UmVjaG51b?= =?utf-8*de?b?mc=?= =?koi8-r?q?=F0_a?= =?shift_jis?b?h0A=?=",
                      'Doe, J <j@x.org>, team: "a\\"b" (c (d)) <@r,@s:"e f"@[::1]>, g@h;, <Sales> <s@x> name',
                      "Mon, 21 Dec 2026 10(a):30:05 +0100 (CET)", "Dec 21 1:30 PM EST 26",
                      "text/plain; name*1*=%A4; name*0*=utf-8'de'M%C3; name=\"a;b\" (c); name=a b",
                      "<style>a</style><!-- b --><p c='>' d=e>M&auml;rz&nbsp &#xe4;&#150;</p><?f>"],
    "lmtp": ["LHLO a\r\nMAIL FROM:<a@b> SIZE=9 BODY=8BITMIME SMTPUTF8 RET=HDRS ENVID=a+2B\r\n"
             'RCPT TO:<joe@c> NOTIFY=SUCCESS ORCPT=rfc822;a@b\r\nRCPT TO:<"x\\">"@c>\r\nDATA\r\n'
             "A: b\r\n\r\n..\r\n.\r\nRSET\r\nNOOP\r\nVRFY a\r\nQUIT\r\n",
             "request=smtpd_access_policy\nrecipient=joe@example.com\nsize=9\n\nrecipient=x@y\n\n"],
    "lookup": [REQUEST, netstrings(REQUEST), netstrings("failed", "4.4.3", "down"),
               netstrings("doorstep-2", "5000", "1", "member_of", "a@b", "7", "", "uid"),
               netstrings("found", "0", "uid=joe", "1", "uid", "joe", "3", "1", "a@b", "0", "1", "x", "0")],
    "maildirsize": ["1000S,10C\n200 2\n-100 -1\n", "5C\n   9223372036854775800 1\n"],
    "message": [asking("Return-Path: <a>\n b", "Original-Recipient : x"), message().replace(b"\n", b"\r\n"),
                "\ufeffFrom a@b  date\nReturn-Path: <a>\rA: b\r\rbody", "no header\n"],
    "parts": [message("Content-Type: multipart/mixed; boundary=b; boundary*0*=utf-8''b1", body=(
        "--b\nContent-Type: message/rfc822\n\nContent-Type: text/html; charset=koi8-r\n"
        "Content-Transfer-Encoding: quoted-printable\n\n<p>=F0= \n\n--b\r\n\r\nbegin 644 a\n#86)C\n`\nend\n"
        "--b\nContent-Type: message/delivery-status\n\nA: b\nc\n--b1\nContent-Transfer-Encoding: base64\n\n"
        "eJ8+IgEAAg+ABgABAAAAYWEA\n--b--\n"))],
    "sieve": [REQUIRE + script for script in SCRIPTS] + [
        'require "notify"; notify :id "a" :low :options "a@b" :message "$from$ $text[3]$"; denotify :is "a";'],
    "state": ["mdn.0f.60\n0 $Junk\n1 $MDNSent\n", "Lists/Café &😀\nV\t2\n\nLists\tA\n", ".&2D3eAA-\n25 z"],
}
