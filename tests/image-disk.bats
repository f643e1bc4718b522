# An image on a disk that is full, or fails.

load helper
load image

# The host's disk is a small mount of our own, which any user can make.
mount_host() {
    mkdir host
    lastclosefs -o "size=$1" none host 3>&-
}

fill_host() {
    run -1 dd if=/dev/zero of=host/ballast bs=1M
}

# mount_real_host TYPE MIB: a filesystem of that type, with so much free.
mount_real_host() {
    ((EUID == 0)) || skip "only root can make a loop device"
    mkdir host
    truncate -s 320M disk
    "mkfs.$1" -q disk >/dev/null
    mount -o loop disk host
    fallocate -l "$(($(df -BM --output=avail host | tr -dc 0-9) - $2))M" host/others
    sync -f host
}

# ext4 on a loop device whose free blocks are holes in a file. Once pool/ is full, the disk takes
# writes to new blocks into its cache, and fails them at the sync.
mount_thin_host() {
    ((EUID == 0)) || skip "only root can make a loop device"
    mkdir pool host
    mount -t tmpfs -o size=80M none pool
    truncate -s 64M pool/disk
    mkfs.ext4 -q -b 4096 -E lazy_itable_init=0,lazy_journal_init=0 pool/disk
    fallocate -l 64M pool/disk
    mount -o loop pool/disk host
}

break_thin_host() {
    sync -f host
    fstrim host
    run -1 dd if=/dev/zero of=pool/ballast bs=1M
}

# What was only in the cache is gone after this.
mend_thin_host() {
    rm pool/ballast
    umount host
    mount -o loop pool/disk host
}

teardown() {
    local result=0 point
    cd "$WORK" || return
    [[ -z ${DAEMON:-} ]] || unmount_fs || result=1
    for point in host pool; do
        ! mountpoint -q "$point" || umount "$point" 2>/dev/null || fusermount3 -uz "$point"
    done
    teardown_work && return "$result"
}

# To `status`, a path inside the host's mount would stand for that mount.
image_status() {
    cp host/image copy && lastclose status --json copy | jq -r "$1"
}

available() {
    df -B1 --output=avail "$MNT" | tail -n 1 | tr -d ' '
}

@test "changes that could not be stored show in status, the exit status and the next mount" {
    mount_host 16M
    mount_fs "" host/image
    assert_equal "$(status_of .store_error)" null
    fill_host
    head -c 3M /dev/urandom >"$MNT/f"
    run -1 sync "$MNT/f"
    assert_regex "$(status_of .store_error)" "cannot store .*: No space left on device"
    unmount_with_loss
    assert_regex "$(image_status .store_error)" "lost: No space left"

    rm host/ballast
    mount_fs "" host/image
    grep -q "the last mount could not store its latest changes" daemon.log
    unmount_fs
    assert_equal "$(image_status .store_error)" null
}

@test "df and fallocate promise only the room that the host has, and keep the promise" {
    mount_host 32M
    head -c 12M /dev/zero >host/others
    mount_fs size=1G host/image
    touch "$MNT/promised" "$MNT/other"
    local room
    room=$(available)
    assert [ "$room" -gt 10000000 ]
    assert [ "$room" -lt 20000000 ]
    run -1 fallocate -l $((room + 1000000)) "$MNT/promised"
    fallocate -l 8M "$MNT/promised"
    run -1 timeout 60 dd if=/dev/urandom of="$MNT/other" bs=1M
    assert_equal "$(available)" 0
    timeout 60 dd if=/dev/urandom of="$MNT/promised" bs=1M count=8 conv=notrunc,fsync status=none
}

@test "truncating, punching and deleting get a full image going, even if others took the margin" {
    mount_host 14M
    UNTRACED=1 mount_fs "" host/image
    local cure
    for cure in "truncate -s 5000" "fallocate -p -o 5000 -l 1G" rm; do
        run -1 timeout 60 dd if=/dev/urandom of="$MNT/f" bs=1M
        cp host/image /dev/null # returns when the log is empty
        fill_host
        eval "timeout 60 $cure mnt/f"
        head -c 4M /dev/urandom | put "$MNT/new"
        assert_equal "$(status_of .store_error)" null
        rm "$MNT/new" host/ballast
    done
}

fill_and_delete() {
    UNTRACED=1 mount_fs "" host/image
    run -1 timeout 60 dd if=/dev/urandom of="$MNT/f" bs=1M
    assert_output --partial "No space left on device"
    rm "$MNT/f"
    head -c 4M /dev/urandom | put "$MNT/new"
    unmount_fs
}

@test "deleting gets a full image going on btrfs, where a new one is not copied on write" {
    mount_real_host btrfs 48
    fill_and_delete
    assert_regex "$(lsattr host/image)" '^-*C'
}

@test "deleting gets a full image going on btrfs, though it is copied on write" {
    mount_real_host btrfs 48
    mount_fs "" image
    unmount_fs
    cat image >host/image
    fill_and_delete
}

# delete_on_full_host TYPE
delete_on_full_host() {
    mount_real_host "$1" 32
    UNTRACED=1 mount_fs "" host/image
    head -c 6M /dev/urandom | put "$MNT/f"
    unmount_fs
    fill_host
    sync -f host
    run -1 dd if=/dev/zero of=host/rest bs=4K
    UNTRACED=1 mount_fs "" host/image
    grep -q "its disk is full" daemon.log
    rm "$MNT/f"
    sync "$MNT"
    unmount_fs
    assert_equal "$(image_status .used_bytes)" 0
}

@test "an image that is mounted on a full ext4 says so, and stores a deletion" {
    delete_on_full_host ext4
}

@test "an image that is mounted on a full xfs says so, and stores a deletion" {
    delete_on_full_host xfs
}

@test "a copy, which has no reserve, warns on a full disk that a deletion may be lost" {
    mount_fs "" image
    unmount_fs
    mount_host 4M
    cp image host
    fill_host
    mount_fs "" host/image
    grep -q "its disk is full, so even a deletion may not be stored" daemon.log
}

@test "a truncation and a hole that take many steps leave the right bytes" {
    mount_host 16M
    UNTRACED=1 mount_fs "" host/image
    head -c 6M /dev/urandom | tee f | put "$MNT/f"
    for file in f "$MNT/f"; do
        echo far | dd of="$file" bs=1 seek=1T conv=notrunc status=none
        fallocate -p -o 100001 -l 2M "$file"
        truncate -s 4000001 "$file"
    done
    unmount_fs
    mount_fs "" host/image
    cmp f "$MNT/f"
}

@test "an image that is full of names can be emptied" {
    mount_host 6656K
    UNTRACED=1 mount_fs "" host/image
    mkdir "$MNT/d"
    run -1 timeout 60 python3 -c '
import hashlib, itertools, os, sys
for i in itertools.count():
    os.mknod(sys.argv[1] + hashlib.md5(b"%d" % i).hexdigest() * 7)' "$MNT/d/"
    assert_output --partial "No space left on device"
    timeout 60 rm -r "$MNT/d"
    head -c 500K /dev/urandom | put "$MNT/new"
    unmount_fs
    assert_equal "$(image_status .used_inodes)" 2
}

@test "a disk that fails to sync the log fails fsync for good, and what was synced is kept" {
    mount_thin_host
    mount_fs "" host/image
    echo safe | put "$MNT/kept"
    break_thin_host
    run -1 put "$MNT/f" < <(head -c 4M /dev/urandom)
    assert_output --partial "Input/output error"
    run -1 sync "$MNT/kept"
    assert_regex "$(status_of .store_error)" "failed a sync"
    unmount_with_loss
    mend_thin_host
    mount_fs "" host/image
    assert_equal "$(<"$MNT/kept")" safe
}

@test "a disk that fails to sync the image keeps the log, and says so" {
    mount_thin_host
    head -c 4M /dev/urandom >data
    UNTRACED=1 mount_fs "" host/image
    put "$MNT/f" <data
    kill -STOP "$DAEMON"
    break_thin_host
    kill -CONT "$DAEMON"
    unmount_with_loss
    grep -q "not whole without its log" daemon.log
    mend_thin_host
    mount_fs "" host/image
    cmp data "$MNT/f"
}

@test "a write that fails while the log is emptied is not called a failed sync" {
    timeout 60 lastclosefs image "$MNT" 3>&-
    prlimit --pid "$(status_of .daemon_pid)" --fsize=1
    run ! put "$MNT/f" <<<lost
    run -1 timeout 60 lastclose unmount "$MNT"
    assert_output --partial "File too large"
    refute_output --partial "failed a sync"
}

@test "a daemon that waits for a frozen disk is not said to be stopped" {
    mount_real_host ext4 32
    mount_fs "" host/image
    fsfreeze -f host
    start put "$MNT/f" <<<waiting
    run await grep -q '^State:.D' "/proc/$DAEMON/status"
    run timeout 60 lastclose status "$MNT"
    fsfreeze -u host
    wait "$!"
    assert_output "lastclose: $MNT: its daemon does not answer; it may be waiting for a disk"
}

@test "a crashed image on read-only media mounts with -o ro" {
    mount_thin_host
    mount_fs "" host/image
    echo safe | put "$MNT/f"
    crash
    mount -o remount,ro host
    refused "mount it with -o ro" lastclosefs host/image "$MNT"
    mount_fs ro host/image
    assert_equal "$(<"$MNT/f")" safe
}

# fail_each CALL HOW: strace fails the daemon's first such call, then in a new run its second...
# shellcheck disable=SC2034 # mount_fs uses WRAPPER
fail_each() {
    local count synced status
    mount_fs "" original
    echo old | put "$MNT/f"
    unmount_fs
    for ((count = 1; ; count++)); do
        cp original image
        local WRAPPER=(env ASAN_OPTIONS=detect_leaks=0 strace -D -o calls -e "trace=$1"
            -e "inject=$1:$2:when=$count")
        UNTRACED=1 mount_fs "" image
        synced=yes status=0
        put "$MNT/g" <<<new 2>/dev/null || synced=no
        fusermount3 -u "$MNT"
        wait "$DAEMON" || status=$?
        DAEMON=
        await grep -q '^+++' calls
        grep -q 'INJECTED\|SIGKILL' calls || break
        [[ $2 == signal=* || -s daemon.log ]] || fail "$1 number $count failed in silence"
        [[ $status != 0 || ! -e image-wal ]] || fail "$1 number $count left a log, and status 0"

        WRAPPER=()
        UNTRACED=1 mount_fs "" image
        assert_equal "$count $(<"$MNT/f")" "$count old"
        [[ $synced == no && $status != 0 ]] || assert_equal "$count $(<"$MNT/g")" "$count new"
        unmount_fs
    done
    assert [ "$count" -gt 1 ]
}

@test "whichever sync fails, it is reported and what was synced is kept" {
    fail_each fdatasync error=EIO
}

@test "whichever sync the daemon is killed at, what was synced is kept" {
    fail_each fdatasync signal=KILL
}
