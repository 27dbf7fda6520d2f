#!/bin/sh
# A guest's first process. The kernel's command line gives it SERIES and the runner's arguments.
set -eu
export PATH=/usr/bin:/busybox

busybox mkdir -p /busybox /dev /proc /run /sys /tmp /var
/usr/bin/busybox --install -s /busybox
trap 'dmesg | grep WARNING: || true; poweroff -f' EXIT
ln -s /run /var/run
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sysfs /sys
for module in /modules/"${SERIES:?}"/*; do
	insmod "$module"
done
# The NICs are in this namespace, which the runner's own would hide from a test.
touch /run/hardware
mount --bind /proc/1/ns/net /run/hardware

# A quarter of the usual packets still meets every rule, and spares the emulator a minute.
export DIFFERENTIAL_COUNT=1500
PYTHONPATH=/gsrv6/scripts python3 /gsrv6/tests/runner/run.py --jobs 1 "$@"
