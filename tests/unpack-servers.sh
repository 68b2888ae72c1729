#!/bin/sh
# Unpacks Debian's server packages into a folder. Installing them instead would start services
# and replace the machine's own MTA.
set -eu

folder=$1
packages="slapd postfix postfix-ldap dovecot-core postsrsd maildrop courier-authlib"
packages="$packages libcourier-unicode4 dovecot-imapd dovecot-ldap dovecot-lmtpd dovecot-sieve procmail"
packages="$packages exim4-daemon-light opensmtpd inn2 inn2-inews"

[ "$(cat "$folder/packages" 2>/dev/null)" != "$packages" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "This is not Debian, so there are no private servers to test against."
    exit 0
fi

echo "Unpacking private copies of: $packages"
downloads=$(mktemp -d)
trap 'rm -rf "$downloads"' EXIT
download() {
    # shellcheck disable=SC2086 # one word for each package
    (cd "$downloads" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download $packages)
}
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
download 2>/dev/null || { $sudo apt-get -qq update && download; }

rm -rf "$folder"
mkdir -p "$folder"
for archive in "$downloads"/*.deb; do
    # Each MTA has a sendmail, and Postfix's keeps the usual place.
    case ${archive##*/} in
    exim4*) dpkg -x "$archive" "$folder/exim" ;;
    opensmtpd*) dpkg -x "$archive" "$folder/opensmtpd" ;;
    inn2*) dpkg -x "$archive" "$folder/inn" ;;
    *) dpkg -x "$archive" "$folder" ;;
    esac
done
# Else any user of the machine could run set-uid programs that get no updates.
chmod -R ug-s "$folder"
echo "$packages" >"$folder/packages"
