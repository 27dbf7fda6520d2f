#!/bin/sh
# Usage: build-deb.sh VERSION WORK OUTPUT
# Makes a package in the folder OUTPUT from what `make install` put in WORK/debian/gsrv6.
set -eu
umask 022

version=$1
output=$(realpath "$3")
here=$(dirname "$(realpath "$0")")
root=debian/gsrv6
doc=$root/usr/share/doc/gsrv6

# The last commit's time makes the package reproducible. A tarball has none.
: "${SOURCE_DATE_EPOCH:=$(git -C "$here" log -1 --format=%ct 2>/dev/null || date +%s)}"
export SOURCE_DATE_EPOCH

# dpkg's tools look for debian/control and debian/changelog in the current folder.
cd "$2"
cp "$here/debian/control" debian/
sed -e "s/@VERSION@/$version/" -e "s/@DATE@/$(date -uRd "@$SOURCE_DATE_EPOCH")/" \
	"$here/debian/changelog.in" >debian/changelog

# The file may come to hold passwords.
install -D -m 600 "$here/gsrv6.conf" $root/etc/gsrv6/gsrv6.conf
install -m 644 "$here/debian/copyright" debian/changelog $doc/
gzip -9n $doc/changelog $root/usr/share/man/man*/*
strip --remove-section=.comment --remove-section=.note $root/usr/sbin/gsrv6ctl

install -d $root/DEBIAN
install -m 755 "$here/debian/postinst" "$here/debian/prerm" "$here/debian/postrm" $root/DEBIAN/
echo /etc/gsrv6/gsrv6.conf >$root/DEBIAN/conffiles
(cd $root && find lib usr -type f | LC_ALL=C sort | xargs md5sum >DEBIAN/md5sums)
find $root -type d -exec chmod u=rwx,go=rx,g-s {} +

dpkg-shlibdeps $root/usr/sbin/gsrv6ctl
dpkg-gencontrol -P$root
dpkg-deb --root-owner-group --build $root "$output"
