#!/bin/sh
# Unpacks Debian's server packages into a folder, and installs the libraries that they depend on.
# Installing the servers themselves would start services and replace the machine's own MTA.
set -eu

folder=$1
packages="slapd postfix postfix-ldap postsrsd maildrop courier-authlib procmail"
packages="$packages dovecot-core dovecot-imapd dovecot-ldap dovecot-lmtpd dovecot-sieve"
packages="$packages exim4-daemon-light opensmtpd inn2 inn2-inews promtool"
directories="samba samba-ad-provision samba-dsdb-modules 389-ds-base python3-lib389"

if ! command -v apt-get >/dev/null; then
    echo "This is not Debian, so there are no private servers to test against."
    exit 0
fi

# Servers that were unpacked before an upgrade of the system want libraries that are gone.
stamp="Debian $(cut -d . -f 1 /etc/debian_version): $packages $directories"

download() {
    wanted=$packages
    # On Debian 12, promtool is part of Prometheus.
    apt-cache show promtool 2>/dev/null | grep -q . || wanted=$(echo "$wanted" | sed s/promtool/prometheus/)
    # shellcheck disable=SC2086 # one word for each package
    (cd "$downloads" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download $wanted)
}

# The shared libraries among a package's dependencies. Of alternatives, the first counts.
libraries_of() {
    dpkg-deb --field "$1" Depends | tr , '\n' | awk '$1 ~ /^lib/ && $1 !~ /-perl(:|$)/ { print $1 }'
}

# Samba and 389-ds come with all that this machine lacks for them. The tests lay the folder over /usr.
unpack_directories() {
    case $stamp in
    "Debian 12:"*) wanted="$directories samba-vfs-modules" ;;
    *) wanted="$directories samba-ad-dc" ;;
    esac
    # shellcheck disable=SC2086 # one word for each package
    wanted=$(apt-get -s install --no-install-recommends $wanted | awk '$1 == "Inst" { print $2 }')
    mkdir -p "$downloads/more" "$folder/directories/usr" "$folder/directories/etc"
    for package in $wanted; do echo "$package"; done |
        (cd "$downloads/more" && xargs -r apt-get -qq -o APT::Sandbox::User="$(id -un)" download)
    find "$downloads/more" -name '*.deb' -exec dpkg -x {} "$folder/directories" ';'
}

unpack() {
    echo "Unpacking private copies of: $packages $directories"
    downloads=$(mktemp -d)
    trap 'rm -rf "$downloads"' EXIT
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    if ! download 2>/dev/null; then
        $sudo apt-get -qq update
        download
    fi

    rm -rf "$folder"
    mkdir -p "$folder"
    for archive in "$downloads"/*.deb; do
        # Each MTA has a sendmail, and Postfix's keeps the usual place.
        case ${archive##*/} in
        exim4*) dpkg -x "$archive" "$folder/exim" ;;
        opensmtpd*) dpkg -x "$archive" "$folder/opensmtpd" ;;
        inn2*) dpkg -x "$archive" "$folder/inn" ;;
        prom*)
            dpkg-deb --fsys-tarfile "$archive" | tar -x -C "$folder" ./usr/bin/promtool
            continue
            ;;
        *) dpkg -x "$archive" "$folder" ;;
        esac
        libraries_of "$archive" >>"$folder/libraries"
        dpkg-deb --show "$archive" >>"$folder/versions"
    done
    unpack_directories
    sort -u -o "$folder/libraries" "$folder/libraries"
    # Else any user of the machine could run set-uid programs that get no updates.
    chmod -R ug-s "$folder"
    echo "$stamp" >"$folder/packages"
}

[ "$(cat "$folder/packages" 2>/dev/null)" = "$stamp" ] || unpack
"$(dirname "$0")/../config/packages.sh" --from "$folder/libraries"
