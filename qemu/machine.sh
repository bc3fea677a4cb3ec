# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Part of qemu/run: describe the virtual machine, in the array "qemu".

# /dev/kvm can open and still kill every guest, so only a real boot counts.
fill_kvm_probe()
{
	local accel=tcg

	say "checking whether KVM works here"
	if CLOCKPOOL_ACCEL=kvm "$top/qemu/run" --kernel "$kernel" --no-module \
		--timeout 20 -- true </dev/null &>"$1/log"; then
		accel=kvm
	fi
	echo "$accel" >"$1/accel"
}

choose_accel()
{
	local probe

	if [[ -r /dev/kvm && -w /dev/kvm ]]; then
		probe=$(cached "kvm-$(</proc/sys/kernel/random/boot_id)" \
			fill_kvm_probe)
		cat "$probe/accel"
	else
		echo tcg
	fi
}

add_processors()
{
	# "max" is slower: emulating AVX and five-level paging is costly.
	local model=qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+aes,+pclmulqdq,+rdrand
	local threads=multi

	# The model has no ERMS, with which copying a page would count 4096 instructions.
	[[ $counted == no ]] || threads=single qemu+=(-icount "shift=0,sleep=off")
	# QEMU 7.2 can leave garbage in the flags after CMPXCHG16B, which crashes the guest.
	model+=,-cx16
	[[ $kernel != *debug ]] || model+=,+smep,+smap
	[[ $la57 == no ]] || model+=,+la57
	case $CLOCKPOOL_ACCEL in
	kvm)	qemu+=(-accel kvm -cpu host) ;;
	tcg)	qemu+=(-accel "tcg,thread=$threads" -cpu "$model") ;;
	*)	die "CLOCKPOOL_ACCEL must be kvm or tcg" ;;
	esac
	# The firmware's MP table lists only one processor a socket.
	qemu+=(-smp "$cpus,sockets=$cpus")
}

add_memory()
{
	local backend=memory-backend-memfd,share=on half node

	qemu+=(-m "$memory")
	if [[ $numa == no ]]; then
		qemu+=(-object "$backend,id=ram,size=$memory" -machine memory-backend=ram)
		return
	fi
	half=$(($(numfmt --from=iec "${memory^^}") / 2))
	for node in 0 1; do
		qemu+=(-object "$backend,id=ram$node,size=$half"
		       -numa "node,nodeid=$node,memdev=ram$node")
	done
}

tsc_khz()
{
	if [[ $counted == yes ]]; then
		echo 1000000
	else
		# On x86, BogoMIPS is twice the TSC's rate in MHz.
		awk '$1 == "bogomips" { printf "%d", $3 * 500; exit }' /proc/cpuinfo
	fi
}

add_kernel()
{
	local options=(console=ttyS0 loglevel=5 panic=-1 oops=panic reboot=t
		       sysrq_always_enabled printk.devkmsg=on no_timer_check)

	# The emulator does not see virtiofsd write to memory, and would run
	# stale translations of a reused page unless the guest clears it first.
	options+=(init_on_alloc=1)
	[[ $pti == no ]] || options+=(pti=on)
	if [[ $CLOCKPOOL_ACCEL == tcg ]]; then
		options+=(cryptomgr.notests watchdog_thresh=30
			  rcupdate.rcu_cpu_stall_timeout=60)
		[[ $pti == yes ]] || options+=(mitigations=off)
		# The guest reads the host's TSC but cannot time it on a busy host.
		options+=(tsc=reliable "tsc_early_khz=$(tsc_khz)")
		# QEMU 7.2 can miss a patch to code that another processor is
		# translating, and booting patches a lot. The rest start later.
		options+=(maxcpus=1 noreplace-smp)
	fi
	qemu+=(-kernel "$kernel_dir/vmlinuz" -initrd "$run/initrd"
	       -append "${options[*]} $append")
}

add_disks()
{
	local letters=({a..z}) count=0 disk file caching drive

	CLOCKPOOL_DISKS=
	for disk in "${disks[@]}"; do
		if [[ $disk == /* ]]; then
			file=$disk caching=writeback
		else
			file=$run/disk$count caching=unsafe
			truncate -s "$disk" "$file" || die "bad disk size: $disk"
		fi
		drive=if=none,format=raw,discard=unmap,cache=$caching
		qemu+=(-drive "$drive,id=disk$count,file=${file//,/,,}"
		       -device "virtio-blk-pci,drive=disk$count")
		CLOCKPOOL_DISKS+=${CLOCKPOOL_DISKS:+ }/dev/vd${letters[count++]}
	done
}

add_shares()
{
	local tag

	for tag in root scratch; do
		qemu+=(-chardev "socket,id=$tag,path=$run/$tag.sock"
		       -device "vhost-user-fs-pci,chardev=$tag,tag=$tag")
	done
}

# Output goes to plain files, so that a slow reader never stalls the guest.
add_ports()
{
	local name

	for name in console monitor; do
		mkfifo "$run/$name.in"
		: >"$run/$name.out"
		qemu+=(-chardev "pipe,id=$name,path=$run/$name")
	done
	qemu+=(-serial chardev:console -mon monitor -device virtio-serial-pci)

	for name in stdout stderr status; do
		: >"$run/$name"
		qemu+=(-chardev "file,id=$name,path=$run/$name,append=on"
		       -device "virtserialport,chardev=$name,name=$name")
	done

	qemu+=(-chardev "stdio,id=stdin,signal=off")
	if [[ $stdio == terminal ]]; then
		qemu+=(-device "virtconsole,chardev=stdin")
	else
		qemu+=(-device "virtserialport,chardev=stdin,name=stdin")
	fi
}

describe_machine()
{
	local board=q35,sata=off,smbus=off

	# Interpreting ACPI tables takes the debug kernel minutes. The stock
	# kernels have no other way to find their processors.
	[[ $kernel != *debug ]] || board=pc,acpi=off
	# The guest must not outlive qemu/run, however that ends.
	qemu=(setpriv --pdeathsig TERM
	      qemu-system-x86_64 -nodefaults -no-user-config -no-reboot
	      -display none -nic none -machine "$board,smm=off")
	add_memory
	add_processors
	add_kernel
	add_disks
	add_shares
	add_ports
}
