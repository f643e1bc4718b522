# Mounting, unmounting, and what is refused.

load helper

@test "as a daemon it returns once the mount is ready, and ends with the unmount" {
    timeout 60 lastclosefs -o size=25%,mode=1777 "$MNT" 3>&-
    assert_equal "$(stat -c %a "$MNT")" 1777
    assert_equal "$(stat -fc %b "$MNT")" $(($(getconf _PHYS_PAGES) * $(getconf PAGESIZE) / 16384))
    local daemon
    daemon=$(status_of .daemon_pid)
    fusermount3 -u "$MNT"
    await is_gone "$daemon"
}

@test "mount -t fuse.lastclosefs works" {
    # mount(8) gives its helpers a fixed PATH, so the helper is called as mount would call it.
    timeout 60 mount.fuse3 none "$MNT" -o size=1M,uid=7,gid=8 -t fuse.lastclosefs 3>&-
    assert_equal "$(findmnt -no FSTYPE "$MNT") $(stat -c %u:%g "$MNT")" "fuse.lastclosefs 7:8"
    fusermount3 -u "$MNT"
}

@test "SIGINT and SIGTERM unmount cleanly, with an orphan still open" {
    for signal in INT TERM; do
        mount_fs
        exec 5>"$MNT/f"
        echo data >&5
        rm "$MNT/f"
        kill -"$signal" "$DAEMON"
        wait "$DAEMON"
        DAEMON=
        refute findmnt "$MNT"
        assert_equal "$(tail -n 1 "$TRACE" | jq -r '[.event, .name, .bytes] | @tsv')" $'free\tf\t4096'
        exec 5>&-
    done
}

@test "a lazy unmount serves an orphan until its last close" {
    mount_fs
    exec 5<>"$MNT/f"
    rm "$MNT/f"
    fusermount3 -uz "$MNT"
    echo still >&5
    assert_equal "$(cat /dev/fd/5)" still
    exec 5>&-
    wait "$DAEMON"
    DAEMON=
}

@test "an idle mount is never woken" {
    mount_fs
    echo data >"$MNT/f"
    await grep -q poll "/proc/$DAEMON/wchan"
    local before
    before=$(grep ctxt_switches "/proc/$DAEMON/status")
    run -124 timeout 0.5 tail -f /dev/null
    assert_equal "$(grep ctxt_switches "/proc/$DAEMON/status")" "$before"
}

@test "a bad mount point is refused" {
    touch file
    refused "mkdir -p absent" lastclosefs absent
    refused "not a directory" lastclosefs file
    refused "the mount point is missing" lastclosefs
    mount_fs
    refused "busy: fuse.lastclosefs is mounted there" lastclosefs "$MNT"
}

@test "bad options are refused" {
    refused "nonsense" lastclosefs -o nonsense "$MNT"
    refused "--nonsense" lastclosefs --nonsense "$MNT"
    for size in "" abc -1 1.5M 64X 99999999999999999999 "1 M"; do
        refused "give a size such as" lastclosefs -o "size=$size" "$MNT"
    done
    refused "octal" lastclosefs -o mode=999 "$MNT"
    refused "absent/trace" lastclosefs -o trace=absent/trace "$MNT"
}

@test "a path that is not on one of our mounts is refused" {
    for command in status trace "fault list"; do
        # shellcheck disable=SC2086
        refused "not on a lastclosefs mount" lastclose $command "$MNT"
        # shellcheck disable=SC2086
        refused "No such file" lastclose $command absent
    done
}

@test "a dead mount is named, with the cure" {
    mount_fs
    kill -KILL "$DAEMON"
    wait "$DAEMON" || true
    DAEMON=
    refused "fusermount3 -u" lastclose status "$MNT"
    refused "fusermount3 -u" lastclosefs "$MNT"
    fusermount3 -u "$MNT"
}

@test "mistakes on the command line are refused" {
    refused "unknown command 'stats'" lastclose stats
    refused "MOUNTPOINT is missing" lastclose status
    refused "unknown option --jason" lastclose trace --jason "$MNT"
}

@test "it asks the kernel for the features that it has chosen, whatever libfuse would" {
    local reply
    # shellcheck disable=SC2034
    local WRAPPER=(env FUSE_URING_ENABLE=1 ASAN_OPTIONS=detect_leaks=0
        strace -D -o calls -xx -s 32 -e trace=write -P /dev/fuse)
    mount_fs default_permissions
    await test -s calls
    # Bytes 28 to 31 of the first reply. The mask leaves out the protocol's own bits.
    reply=$(grep -om1 '".*"' calls | tr -d '"\\x')
    # ASYNC_READ, POSIX_LOCKS, FLOCK_LOCKS, PARALLEL_DIROPS and HANDLE_KILLPRIV_V2.
    assert_equal "$(printf %x $((0x${reply:62:2}${reply:60:2}${reply:58:2}${reply:56:2} & ~0x40400020)))" 10040403
}
