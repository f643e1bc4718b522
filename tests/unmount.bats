# lastclose unmount. An ordinary user's cases are in user.bats.

load helper

assert_unmounted() {
    run -1 findmnt "$MNT"
}

@test "it returns after the last commit of a daemon in the background" {
    head -c 8M /dev/urandom >data
    timeout 60 lastclosefs image mnt 3>&-
    cp data mnt/data
    run -0 timeout 60 lastclose unmount mnt
    assert_output ""
    assert_unmounted
    mv image moved
    assert_equal "$(echo image*)" "image*"
    mount_fs "" moved
    cmp data mnt/data
}

@test "it passes on the daemon's messages and exit status" {
    timeout 60 lastclosefs -o trace=/dev/full mnt 3>&-
    touch mnt/f
    run -1 timeout 60 lastclose unmount mnt
    assert_line --partial "lastclose: the trace in /dev/full ends early: No space left"
    assert_line "lastclose: $MNT is unmounted, but its daemon ended with status 1"
    assert_unmounted
}

@test "a busy mount stays, and its holders are named" {
    mount_fs
    mkdir mnt/d
    start_python <<'END'
fd = os.open("mnt/a\x1bb", os.O_CREAT)
os.dup2(fd, 20)
os.chdir("mnt/d")
hold()
END
    run -2 timeout 60 lastclose unmount mnt
    assert_line --index 0 "lastclose: $MNT is busy, and stays mounted"
    assert_line "  python3[$!] fd 20: a\\x1bb"
    assert_line "  python3[$!] working directory: inode $(stat -c %i mnt/d)"
    stop_started
    ((EUID == 0)) || return 0 # fusermount3 cannot mount inside a user's mount
    timeout 60 lastclosefs mnt/d 3>&-
    run -2 timeout 60 lastclose unmount mnt
    assert_line "  another mount, on $MNT/d"
    timeout 60 lastclose unmount mnt/d
}

@test "a dead mount is unmounted, with a warning" {
    mount_fs
    kill -KILL "$DAEMON"
    wait "$DAEMON" || DAEMON=
    run -1 timeout 60 lastclose unmount mnt/
    assert_output --partial "is unmounted, but its daemon is gone"
    assert_unmounted
}

@test "a stopped daemon, a path inside and another filesystem are refused" {
    mount_fs
    mkdir mnt/d
    refused "it is inside $MNT" lastclose unmount mnt/d
    refused "not a lastclosefs mount" lastclose unmount tmp
    refused "No such file" lastclose unmount absent
    kill -STOP "$DAEMON"
    run timeout 60 lastclose unmount mnt
    kill -CONT "$DAEMON"
    assert_failure 2
    assert_output --partial "kill -CONT $DAEMON"
}

@test "it does not wait for a daemon that serves another mount" {
    ((EUID == 0)) || skip "only root can make a bind mount"
    mount_fs
    mkdir bound
    mount --bind mnt bound
    run -1 timeout 60 lastclose unmount bound
    assert_output --partial "$WORK/bound is unmounted here, but its daemon, process $DAEMON, still"
}

@test "what could not be stored shows in status, in watch and at the unmount" {
    timeout 60 lastclosefs image mnt 3>&-
    prlimit --pid "$(status_of .daemon_pid)" --fsize=1
    run ! dd if=/dev/urandom of=mnt/f bs=64K count=1 conv=fsync
    run timeout 60 lastclose status mnt
    assert_line --index 1 "NOT STORED: $(status_of .store_error)"
    terminal "lastclose watch mnt"
    screen_shows '^NOT STORED: .'
    run -1 timeout 60 lastclose unmount mnt
    assert_line --partial "lastclose: $WORK/image"
    assert_line --partial "its daemon ended with status 1"
}
