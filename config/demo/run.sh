#!/bin/sh
# Pipes a sample message through the real program, in BUILD/demo, and shows what comes of it.
set -eu

here=$(dirname "$0")
doorstep=$1/bin/doorstep
demo=$1/demo

rm -rf "$demo"
mkdir -p "$demo"
cp "$here/doorstep.conf" "$here/sendmail.sh" "$here/message.eml" "$here/mary.sieve" "$demo"
cat "$here/../directory.ldif" "$here/group.ldif" >"$demo/directory.ldif"

deliver() {
    printf '\n== %s\n$ ' "$1"
    shift
    set -- "$doorstep" -c "$demo/doorstep.conf" -f customer@example.org "$@"
    echo "$* < $demo/message.eml"
    status=0
    "$@" <"$demo/message.eml" 2>&1 || status=$?
    echo "exit $status"
}

show() {
    printf '\n-- %s\n' "$1"
    sed 's/^/   /' "$2"
}

deliver "Mail to an alias, from a sender who asks for a receipt" -d joe@example.com -a support@example.com
show "The stored message, in $demo/mail/joe/new:" "$demo"/mail/joe/new/*
show "The MDN that went to the sender:" "$demo"/outbox/*.eml
rm "$demo"/outbox/*

deliver "Mail to a user who has a Sieve script" -d mary@example.com
show "Her script, $demo/mary.sieve:" "$demo/mary.sieve"
find "$demo/mail/mary" -type f -name '*,S=*' | show "The stored file, in the folder Orders and with the flag F:" -

deliver "Mail to a group" -d sales@example.com
sed -n '/cn=sales/,/^$/p' "$here/group.ldif" | grep -i member: | show "Its members in the directory:" -
show "The envelope with which the MTA got it back:" "$demo"/outbox/*.envelope
rm "$demo"/outbox/*

deliver "Mail to a closed group, with -e so that the MTA bounces it" -d board@example.com -e
sed -n '/cn=board/,$p' "$here/group.ldif" | grep ^mgrp | show "Its rules in the directory:" -

deliver "Mail to a disabled account" -d former@example.com
show "The DSN that went to the sender:" "$demo"/outbox/*.eml
rm "$demo"/outbox/*

deliver "Mail to an unknown address, which the MTA bounces" -d nobody@example.com

cat <<END

== Try your own message
$doorstep -v -c $demo/doorstep.conf -f you@example.org -d joe@example.com < your.eml
$doorstep explain -c $demo/doorstep.conf -f you@example.org -d joe@example.com < your.eml

Stored mail is in $demo/mail, and outgoing mail in $demo/outbox. The recipients are in
$demo/directory.ldif.
END
