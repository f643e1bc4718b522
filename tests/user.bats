# The main cases as an ordinary user. Run by one, they are run as that user.

load helper

# as_user COMMAND...: as nobody, in a private mount namespace where the FUSE device is open to all.
as_user() {
    if ((EUID != 0)); then
        timeout 100 "$@"
        return
    fi
    # shellcheck disable=SC2016
    timeout 100 unshare --mount sh -ec '
        mount -t tmpfs tmpfs "$HOME/device"
        mknod -m "${DEVICE_MODE:-666}" "$HOME/device/fuse" c 10 229
        mount --bind "$HOME/device/fuse" /dev/fuse
        exec setpriv --reuid=65534 --regid=65534 --clear-groups "$@"' sh "$@" 3>&-
}

# The build may be where that user cannot reach, so it is installed for them.
setup_file() {
    MAKEFLAGS='' make -s -C "$BUILD" install prefix="$BATS_FILE_TMPDIR/prefix" >/dev/null
}

setup() {
    setup_work
    USER_HOME=$(mktemp -d /tmp/lastclose-user.XXXXXX)
    mkdir "$USER_HOME"/{device,mnt,tmp}
    cp -a "$BATS_FILE_TMPDIR/prefix" "$USER_HOME"
    ((EUID != 0)) || chown -R 65534:65534 "$USER_HOME"
    export HOME=$USER_HOME TMPDIR=$USER_HOME/tmp PATH=$USER_HOME/prefix/bin:$PATH
    cd "$HOME" || return
}

teardown() {
    teardown_work && rm -rf "$USER_HOME"
}

@test "a user mounts, sees an orphan and its holder, and gets the space back" {
    # shellcheck disable=SC2016
    run -0 as_user bash -ec '
        lastclosefs image mnt
        trap "exec 5>&-; lastclose unmount mnt" EXIT
        exec 5>mnt/f
        head -c 1M /dev/zero >&5
        rm mnt/f
        lastclose status mnt
        exec 5>&-
        df --output=used mnt
        lastclose check --timeout 60 mnt | tail -n 1'
    assert_line "f: inode 2, orphan, 0 links, 1 open, 1 MiB"
    assert_line --regexp '^    bash\[[0-9]+\] fd 5$'
    assert_line --regexp '^ +0$'
    assert_line --partial "0 late, 0 unsupported, 0 inconclusive, 0 fail"
}

@test "a user runs every lesson, and an audit" {
    # shellcheck disable=SC2016
    run -1 as_user bash -ec '
        for name in $(lastclose lesson --list | cut -d" " -f1); do lastclose lesson "$name" || exit 9; done
        lastclose audit --fail-close -- sh -c "echo hi >out"'
    assert_line --partial "close-error-ignored: out"
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "permissions hold for a user, on their own mount and on root's" {
    # shellcheck disable=SC2016
    run -1 as_user bash -c 'lastclosefs mnt; cd mnt; touch f; chmod 0 f; cat f; code=$?; cd; fusermount3 -u mnt; exit $code'
    assert_output "cat: f: Permission denied"
    ((EUID == 0)) || return 0
    MNT=$HOME/mnt
    mount_fs allow_other
    run -1 as_user touch mnt/f
    assert_output --partial "Permission denied"
}

@test "with no access to the FUSE device, the cure is named" {
    ((EUID == 0)) || skip "only root can make a device that is closed to the user"
    DEVICE_MODE=600 run -2 as_user lastclosefs mnt
    assert_output --partial "chmod 666 /dev/fuse"
    assert_equal "${#lines[@]}" 1
}

@test "another user's client is refused" {
    ((EUID == 0)) || skip "only root can be two users"
    MNT=$HOME/mnt
    mount_fs allow_other
    run -2 as_user lastclose fault add mnt
    assert_output --partial "only root and the user who mounted"
    assert_equal "$(lastclose fault list "$MNT")" "No rule stands."
}

@test "a user unmounts: busy, well, and after the daemon has died" {
    # shellcheck disable=SC2016
    run -0 as_user bash -c '
        lastclosefs image mnt
        cd mnt; lastclose unmount .; echo "busy $?"; cd
        lastclose unmount mnt; echo "well $?"
        lastclosefs image mnt
        daemon=$(lastclose status --json mnt | jq .daemon_pid)
        kill -KILL "$daemon"
        while lastclose status mnt 2>&1 | grep -qv "is gone"; do :; done
        lastclose unmount mnt; echo "dead $?"
        findmnt "$HOME/mnt" || echo gone'
    assert_line --regexp '^  bash\[[0-9]+\] working directory: \.$'
    assert_line "busy 2"
    assert_line "well 0"
    assert_line "dead 1"
    assert_line gone
}

@test "fakeroot does not turn the permission checks off" {
    # shellcheck disable=SC2016
    run -0 as_user bash -ec '
        ASAN_OPTIONS=verify_asan_link_order=0 fakeroot lastclosefs mnt
        trap "fusermount3 -uz mnt" EXIT
        echo secret >mnt/f
        chmod 0 mnt/f
        cat mnt/f || lastclose status --json mnt | jq .used_inodes'
    assert_output $'cat: mnt/f: Permission denied\n2'
}

@test "a user runs the recipes, and a lesson under both semantics" {
    cp "$SOURCE/tests/programs/examples.bash" .
    run -0 as_user env -u BATS_TEST_TMPDIR bash examples.bash prefix/share/doc/lastclose/docs/recipes.md 4>&-
    run -0 as_user lastclose lesson --batch local-and-nfs
}

@test "a user's mount with semantics=nfs gives NFS's answers to random calls" {
    cp "$BUILD/test-programs/nfs-sequence" prefix/bin
    run -0 as_user bash -ec '
        lastclosefs -o semantics=nfs mnt
        trap "fusermount3 -uz mnt" EXIT
        nfs-sequence mnt 1 400'
    assert_output "$(cat "$SOURCE/tests/fixtures/nfs/sequence-1.txt")"
}

@test "a user finds their own deleted files, and is told of the processes that are closed to them" {
    # shellcheck disable=SC2016
    run -0 as_user bash -ec '
        exec 5>log
        head -c 1M /dev/zero >&5
        rm log
        lastclose holders . 5>&-
        ! lastclose holders --pid 1'
    assert_line --regexp "^$HOME/log: inode [0-9]+, orphan, 0 links, 1 open, 1 MiB$"
    assert_line --regexp "^[0-9]+ process(es)? could not be looked into; root would see more.$"
    assert_line "lastclose: process 1: only root may look into it"
}

@test "a user steps through a program without FUSE, and is told that set-user-ID does not work" {
    export DEVICE_MODE=600
    run -0 as_user lastclose run -- sh -c 'exec 5>f; rm f; exec 5>&-'
    assert_line --regexp 'inode [0-9]+, orphan, was f$'
    run -0 as_user lastclose run -- fusermount3 -V
    assert_line --regexp '^lastclose: .*fusermount3.*set-user-ID'
}
