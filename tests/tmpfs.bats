# Corners where a FUSE filesystem easily differs from tmpfs. The cases are in programs/like_tmpfs.py.

load helper

sees() {
    timeout 60 python3 "$SOURCE/tests/programs/like_tmpfs.py" "$2" "$1" "${@:3}"
}

since_linux() {
    [[ $(printf '%s\n' "$1" "$(uname -r)" | sort -V | head -n 1) == "$1" ]]
}

# as_tmpfs SINCE EXPECTED CASE...: the mount gives that, as does tmpfs from that version of Linux.
as_tmpfs() {
    assert_equal "$(sees "$MNT" "${@:3}")" "$2"
    since_linux "$1" || return 0
    [[ -n ${REFERENCE:-} ]] || make_reference
    assert_equal "$(sees "$(mktemp -dp "$REFERENCE")" "${@:3}")" "$2"
}

needs_root() {
    ((EUID == 0)) || skip "only root can be two users"
}

@test "a store through a mapping is never taken for a hole" {
    mount_fs
    as_tmpfs 3.8 "8192 12288 16384 8" holes
    as_tmpfs 3.8 "b'kept' b'kept'" copies
    assert_equal "$(events_of 'select(.comm == "lastclosefs") | .event')" ""
}

@test "nor is a write that writeback_cache holds" {
    mount_fs writeback_cache
    as_tmpfs 3.8 "b'kept' b'kept'" copies
    as_tmpfs 3.8 True cached_write
}

@test "where the mount cannot be reached to fetch dirty pages, a doubtful hole is called data" {
    mount_fs
    run -0 timeout 60 python3 - "$MNT" <<'END'
import mmap, os, subprocess, sys
fd = os.open(sys.argv[1] + "/f", os.O_RDWR | os.O_CREAT)
subprocess.run(["fusermount3", "-uz", sys.argv[1]], check=True)
os.ftruncate(fd, 65536)
memory = mmap.mmap(fd, 65536)
memory[8192] = 1
print(os.lseek(fd, 0, os.SEEK_DATA), os.lseek(fd, 0, os.SEEK_HOLE), os.fstat(fd).st_blocks)
END
    wait "$DAEMON"
    DAEMON=
    assert_output "0 65536 8"
}

@test "a time set after a store survives its write-back, and a later store moves it" {
    local options
    for options in "" writeback_cache; do
        mount_fs "$options"
        as_tmpfs 3.8 "1000.0 True" mapped_time
        unmount_fs
    done
}

@test "a file written later is never older, here or on another filesystem" {
    local options
    for options in "" writeback_cache; do
        mount_fs "$options"
        as_tmpfs 3.8 0 time_order
        assert_nothing_leaked
        unmount_fs
    done
}

@test "a file has a birth time, which an image does not make up" {
    since_linux 6.6 || skip "the kernel does not ask FUSE for it"
    mount_fs "" image
    as_tmpfs 5.18 "True True 600" birth
    unmount_fs
    mount_fs "" image
    assert_equal "$(stat -c '%w %Y' "$MNT/f")" "- 1000"
}

@test "a direct write that partly fits is short, and the next gives ENOSPC" {
    mount_fs size=1M
    assert_equal "$(sees "$MNT" direct)" "1048576 ENOSPC 1048576"
}

@test "readlink moves an access time, and a listing with O_NOATIME does not" {
    mount_fs
    as_tmpfs 3.8 "True False False True" access_times
}

@test "F_OFD_GETLK with F_UNLCK finds the description's own lock, and no other" {
    since_linux 6.5 || skip "the kernel refuses that question"
    mount_fs
    as_tmpfs 6.5 "(1, 0, 5, 10)(2, 0, 20, 10)(2, 0, 0, 10)" own_lock
}

@test "chown clears the set-ID bits, and leaves the sticky bit" {
    mount_fs
    as_tmpfs 3.8 "1755 1755 755 3644 3644 755 " set_id
}

@test "a change to the data clears the set-ID bits that its caller may not keep" {
    needs_root
    local cleared="1777 1777 1777" no_right="--bounding-set=-fsetid"
    mount_fs
    as_tmpfs 6.2 "7777 7777 7777; 3666 3666 3666; $cleared; 1666 1666 1666; $cleared; 3666 3666 3666; " \
        set_id_on_change --clear-groups "$no_right --clear-groups" "$no_right --groups=1"
    unmount_fs
    mount_fs allow_other
    as_tmpfs 6.2 "$cleared; 1666 1666 1666; $cleared; 3666 3666 3666; " set_id_on_change \
        "--reuid=65534 --regid=65534 --clear-groups" "--reuid=65534 --regid=1 --clear-groups"
    as_tmpfs 6.2 "EPERM 6777 ok 777 ok 777 ok 777 6777" set_id_by_others
}

@test "under allow_root another user learns nothing, but can use and close what it inherited" {
    needs_root
    local expected="EACCES EACCES EACCES EACCES ok ok ok ok ok"
    # The way to the mount must be open, or it would be refused before it got there.
    MNT=$(mktemp -d /tmp/lastclose-test.XXXXXX)
    mount_fs allow_root
    as_tmpfs 3.8 "$expected" stranger
    unmount_fs
    rmdir "$MNT"
}
