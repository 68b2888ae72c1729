#!/bin/sh
# Makes a Debian package of what "make install" put in a folder: build.sh FOLDER VERSION OUTPUT-FOLDER
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
version=$2
output=$(cd "$3" && pwd)
architecture=$(dpkg --print-architecture)
cd "$1"

strip usr/bin/doorstep usr/lib/doorstep/*.so
chmod 644 usr/lib/doorstep/*.so
gzip -9n usr/share/man/man?/*
install -D -m 644 -t lib/systemd/system usr/share/doorstep/*.service

# dpkg-shlibdeps wants to be in a source package.
mkdir debian DEBIAN
touch debian/control
libraries=$(dpkg-shlibdeps -O --warnings=0 "$PWD"/usr/bin/doorstep "$PWD"/usr/lib/doorstep/*.so)
rm -r debian

install -m 755 -t DEBIAN "$here/postinst" "$here/prerm"
echo /etc/doorstep/doorstep.conf >DEBIAN/conffiles
find lib usr -type f -exec md5sum {} + >DEBIAN/md5sums
cat >DEBIAN/control <<END
Package: doorstep
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-Local build} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk . | cut -f 1)
Depends: ${libraries#*=}
Suggests: default-mta | mail-transport-agent, ca-certificates, libsasl2-modules-gssapi-mit
Section: mail
Priority: optional
Description: mail delivery agent for users in LDAP
 Finds the recipient in LDAP, stores the message in a Maildir, and sends
 standard receipts and failure reports.
END
chmod 755 .
dpkg-deb --root-owner-group --build . "$output/doorstep_${version}_$architecture.deb"
