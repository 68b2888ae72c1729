#!/bin/sh
# Installs the Debian packages that are missing for: build, deb, test, lint.
# With --from FILE, it installs those that the file names.
# No server is among them: the tests unpack private copies of those.
set -eu

list() {
    case $1 in
    build)
        echo gcc make libc6-dev pkg-config libinih-dev libldap-dev libgmime-3.0-dev \
            libmagic-dev libytnef0-dev libidn2-dev nettle-dev libjansson-dev libcmark-dev libssl-dev \
            libmicrohttpd-dev libpcre2-dev
        ;;
    deb)
        echo dpkg-dev
        ;;
    test)
        echo libcmocka-dev python3-pytest python3-pytest-xdist python3-flufl.bounce \
            python3-dkim libsisimai-perl ldap-utils openssl strace libnss-wrapper netbase \
            clang libclang-rt-dev mount git mandoc e2fsprogs time iproute2 libsasl2-modules-gssapi-mit
        ;;
    lint)
        echo clang-format clang-tidy shellcheck flake8
        ;;
    *)
        echo "usage: $0 build|deb|test|lint... | --from FILE" >&2
        exit 2
        ;;
    esac
}

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed for you. INSTALL lists what is needed."
    exit 0
fi

wanted=
if [ "${1:-}" = --from ]; then
    wanted=$(cat "$2")
else
    for purpose; do
        wanted="$wanted $(list "$purpose")"
    done
fi

# A package that was renamed, as many were for Debian 13, provides its old name.
present=$(dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides}\n' | sed -n 's/^installed//p' | tr ',\n' '  ')
missing=
for package in $wanted; do
    case $present in
    *" $package "*) ;;
    *) missing="$missing $package" ;;
    esac
done
[ -n "$missing" ] || exit 0

echo "Installing:$missing"
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get -qq update
# shellcheck disable=SC2086 # one word for each package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends $missing >/dev/null
