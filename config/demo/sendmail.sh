#!/bin/sh
# Stands in for the MTA: keeps outgoing mail and its envelope in outbox/, and sends nothing.
# Doorstep runs it as: sendmail.sh -i -f SENDER -- RECIPIENT...
set -eu
outbox=$(dirname "$0")/outbox
mkdir -p "$outbox"
message=$(mktemp "$outbox/XXXXXX.eml")
cat >"$message"

exec >"${message%.eml}.envelope"
printf 'from: %s\n' "$3"
shift 4
printf 'to:   %s\n' "$@"
