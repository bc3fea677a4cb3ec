#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: use-packages.sh FOLDER DKMS-TREE
#
# In a guest: install the packages in FOLDER, use them as a user would, and purge them.
set -e
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"
# shellcheck source=selftests/lib/cli.sh
. "$(dirname "$0")/../lib/cli.sh"

[[ -v CLOCKPOOL_KERNEL ]] || die "this installs a kernel module: run it only in a guest"
export DEBIAN_FRONTEND=noninteractive
unset CLOCKPOOL_KO

# The guest has no systemd, so run the unit's command as it would.
unit()
{
	sed -n "s/^$1=//p" /lib/systemd/system/clockpool.service | xargs env
}

as_user()
{
	setpriv --reuid "$1" --regid nogroup --init-groups "${@:2}"
}

# The guest's /lib/modules also shows the host's kernels, which DKMS need not build for.
find /lib/modules/ -mindepth 1 -maxdepth 1 ! -name "$(uname -r)" -exec rm -rf {} +
# Nor need depmod read every driver.
mount_new ext4
rm -rf "/lib/modules/$(uname -r)"/kernel/{drivers,fs,net,sound}

echo "dkms_tree='$2'" >>/etc/dkms/framework.conf
ln -s "$2/clockpool" /var/lib/dkms/
dpkg --install --no-triggers "$1"/*.deb || die "$(cat "$2"/clockpool/*/build/make.log)"
has "$(dkms status clockpool)" "$(uname -r), x86_64: installed"
has "$(modinfo -F signer clockpool)" DKMS
same "$(systemd-analyze verify --man=no /lib/systemd/system/clockpool.service 2>&1)" ''

cd $MOUNT_POINT
sed -i "s|^size = .*|size = 8M|; s|4G|128M|; s|/var/lib|$MOUNT_POINT|" /etc/clockpool.conf
unit ExecStart

useradd --system --no-user-group --groups clockpool member
useradd --system --no-user-group outsider
same "$(as_user member clockpool run -- perl -e 'print length("ab" x 12e6)')" 24000000
require test "$(pool_stat page_outs)" -gt 0
fails 1 "adduser" as_user outsider clockpool top

unit ExecStop
refuse test -e clockpool/backing
dpkg --purge --no-triggers clockpool-tools clockpool-dkms libclockpool-dev libclockpool1
same "$(dkms status clockpool)" ''
refuse modinfo clockpool
