#!/bin/sh
# Installs the Debian packages that are missing for: build, deb, test, bench, lint.
# No server is among them: the tests unpack private copies of those.
set -eu

list() {
    case $1 in
    build)
        echo gcc make libc6-dev pkg-config libinih-dev libldap-dev libgmime-3.0-dev \
            libmagic-dev libidn2-dev nettle-dev libjansson-dev libcmark-dev libssl-dev \
            libpcre2-dev
        ;;
    deb)
        echo dpkg-dev
        ;;
    test)
        echo libcmocka-dev python3-pytest python3-pytest-xdist python3-flufl.bounce \
            libsisimai-perl ldap-utils openssl strace libnss-wrapper netbase \
            clang libclang-rt-dev mount git mandoc
        # What the private servers are linked with.
        echo libltdl7 libwrap0 libdb5.3 libicu72 libnsl2 libapparmor1 libsodium23 libunwind8 \
            liblua5.4-0 libexttextcat-2.0-0 libstemmer0d libpcre3 libgdbm6 \
            libgnutls-dane0 libidn12 libevent-2.1-7 libcanlock3 libpython3.11 libsqlite3-0
        ;;
    bench)
        echo time
        ;;
    lint)
        echo clang-format clang-tidy shellcheck flake8
        ;;
    *)
        echo "usage: $0 build|deb|test|bench|lint..." >&2
        exit 2
        ;;
    esac
}

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed for you. INSTALL lists what is needed."
    exit 0
fi

missing=
for purpose; do
    packages=$(list "$purpose")
    for package in $packages; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
done
[ -n "$missing" ] || exit 0

echo "Installing:$missing"
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get -qq update
# shellcheck disable=SC2086 # one word for each package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends $missing >/dev/null
