#!/bin/sh
# Installs whichever Debian packages of the named groups are missing.
set -euf

# GROUP PACKAGE..., with as many lines per group as is convenient. PACKAGE/PROGRAM puts only that
# program in /usr/local/bin, for a package whose installation would start a service. PACKAGE/*.proto
# puts only its protocol files in /usr/local/share/PACKAGE, without the packages that it depends on.
PACKAGES='
build make gcc libc6-dev linux-libc-dev clang bpftool pkg-config
build libbpf-dev libxdp-dev libmnl-dev libjson-c-dev libxxhash-dev libpcap-dev libevent-dev
lab   python3 iproute2 iputils-ping ethtool time
lab   gobgpd/gobgpd golang-github-osrg-gobgp-dev/*.proto python3-grpcio python3-grpc-tools
test  libcmocka-dev util-linux mount strace
test  libclang-rt-dev llvm
test  traceroute tshark nftables xdp-tools
test  iptables
test  prometheus/promtool
vm    qemu-system-x86 busybox-static cpio
boot  systemd udev kmod e2fsprogs
deb   scdoc dpkg-dev
ship  lintian clang-19 git systemd bash-completion
lint  clang-format clang-tidy shellcheck mypy
'

die() {
	echo "install-deps.sh: $*" >&2
	exit 1
}

all_groups() {
	echo "$PACKAGES" | awk 'NF && !seen[$1]++ { printf "%s%s", space, $1; space = " " }'
}

packages_of() {
	echo "$PACKAGES" | awk -v group="$1" '$1 == group { for (i = 2; i <= NF; i++) print $i }'
}

is_installed() {
	case $1 in
	*.proto) [ -d "/usr/local/share/${1%/*}" ] ;;
	*/*) command -v "${1#*/}" >/dev/null ;;
	*) dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed ;;
	esac
}

unpack() (
	folder=$(mktemp -d)
	trap 'rm -rf "$folder"' EXIT
	cd "$folder"
	chown _apt .
	apt-get -qq download "${1%/*}"
	find . -name '*.deb' -exec dpkg-deb -x {} files \;
	case $1 in
	*.proto) find files -name "${1#*/}" -exec install -Dm644 -t "/usr/local/share/${1%/*}" {} + ;;
	*) install "files/usr/bin/${1#*/}" /usr/local/bin ;;
	esac
)

groups=${*:-$(all_groups)}
wanted=
for group in $groups; do
	packages=$(packages_of "$group" | tr '\n' ' ')
	[ -n "$packages" ] || die "no group '$group'; the groups are: $(all_groups)"
	wanted="$wanted$packages"
done

if ! command -v dpkg-query >/dev/null; then
	echo "install-deps.sh: not Debian; assuming that these are installed: $wanted" >&2
	exit 0
fi

set --
for package in $wanted; do
	is_installed "$package" || set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0
[ "$(id -u)" -eq 0 ] || die "missing $*; run: sudo $0 $groups"

echo "Installing $*"
export DEBIAN_FRONTEND=noninteractive
# One unreachable source fails the update, yet the others may hold all that is needed.
apt-get -qq update || echo "install-deps.sh: using the package lists as they are" >&2
for package; do
	shift
	case $package in
	*/*) unpack "$package" ;;
	*) set -- "$@" "$package" ;;
	esac
done
[ $# -eq 0 ] || apt-get -qq -y -o DPkg::Lock::Timeout=120 --no-install-recommends install "$@"
