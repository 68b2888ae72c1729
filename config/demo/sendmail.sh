#!/bin/sh
# Stands in for the MTA: keeps outgoing mail in outbox/ and sends nothing.
set -eu
outbox=$(dirname "$0")/outbox
mkdir -p "$outbox"
cat >"$(mktemp "$outbox/XXXXXX.eml")"
