# An image and its log: moved, copied, parted and mixed up.

load helper
load image

# Leaves an image whose file f holds "old", and a log in which it holds "new".
crash_with_log() {
    mount_fs "" image
    echo old | put "$MNT/f"
    unmount_fs
    cp image backup
    mount_fs "" image
    echo new | put "$MNT/f"
    crash
}

# assert_holds IMAGE TEXT
assert_holds() {
    mount_fs "" "$1"
    assert_equal "$(cat "$MNT"/* | xargs)" "$2"
    unmount_fs
}

is_moved_or_awaited() {
    [[ ! -e image ]] || grep -q "BREAKING .* $DAEMON " /proc/locks
}

@test "an image that is moved to another filesystem straight after the unmount is whole" {
    make_reference
    mount_fs "" image
    head -c 2M /dev/urandom | tee data | put "$MNT/f"
    echo unsynced >"$MNT/g"
    used_bytes >/dev/null # so that every release has been served
    kill -STOP "$DAEMON"
    timeout 60 fusermount3 -u "$MNT"
    start mv image "$REFERENCE"
    await is_moved_or_awaited
    kill -CONT "$DAEMON"
    wait "$!"
    wait "$DAEMON"
    mount_fs "" "$REFERENCE/image"
    cmp data "$MNT/f"
    assert_equal "$(<"$MNT/g")" unsynced
    unmount_fs
}

@test "a copy of a mounted image has what was written before it" {
    mount_fs "" image
    echo written >"$MNT/f"
    cp image copy
    unmount_fs
    assert_holds copy written
}

@test "an image that is moved while mounted has its log beside it, and its old name is free" {
    mkdir away second
    mount_fs "" image
    echo first | put "$MNT/a"
    mv image away/moved
    lastclosefs image second 3>&-
    echo other | put second/a
    echo second | put "$MNT/b"
    crash
    timeout 60 lastclose unmount second
    assert [ -s away/moved-wal ]
    assert_holds away/moved "first second"
    assert_holds image other
}

@test "an image that is renamed while it has a log says where to look for that after a crash" {
    mount_fs "" image
    echo first | put "$MNT/a"
    kill -STOP "$DAEMON"
    mv image moved
    crash
    refused "the log has its old name" lastclosefs moved "$MNT"
    mv image-wal moved-wal
    assert_holds moved first
}

@test "a new image under the name of a crashed one keeps that one's log" {
    crash_with_log
    mv image moved
    mount_fs "" image
    grep -q "is now $WORK/image-wal.1" daemon.log
    unmount_fs
    refused_untouched "moved-wal, is missing" moved
    mv image-wal.1 moved-wal
    assert_holds moved new
}

@test "a backup that is restored after a crash is not mixed with the log" {
    crash_with_log
    cp backup image
    refused_untouched "image-wal is the log of another image" image
    refused "image-wal is the log of another image" lastclose status image
    rm image-wal
    assert_holds image old
}

@test "a log that is missing, foreign, cut off or damaged is named" {
    crash_with_log
    mv image first
    mv image-wal log
    crash_with_log
    refused "first-wal, is missing" lastclose status first
    cp image-wal first-wal
    refused_untouched "first-wal is the log of another image" first
    for size in 0 20 32 -1; do
        head -c "$size" log >first-wal
        refused_untouched "first-wal, is damaged or cut off" first
    done
    for offset in 5 50000; do
        cp log first-wal
        printf damage | dd of=first-wal bs=1 seek="$offset" conv=notrunc status=none
        refused_untouched "first-wal, is damaged or cut off" first
    done

    rm first-wal
    sqlite3 first "VACUUM INTO 'rescued'"
    assert_holds rescued old
}

@test "a mount empties the log of a crash before it serves" {
    crash_with_log
    mount_fs "" image
    crash
    assert_equal "$(echo image*)" image
    assert_holds image new
}

@test "sqlite3 can move a crashed image's log into it, but cannot open a mounted one" {
    crash_with_log
    assert_equal "$(sqlite3 image 'SELECT name FROM entry') $(echo image*)" "f image"
    mount_fs "" image
    assert_equal "$(<"$MNT/f")" new
    run ! sqlite3 image 'SELECT name FROM entry'
    assert_output --partial locked
}

@test "an image that is deleted while mounted takes no more changes" {
    mount_fs "" image
    rm image
    run -1 put "$MNT/f" <<<lost
    assert_regex "$(status_of .store_error)" "has been deleted"
    unmount_with_loss
}

@test "a backup that is restored over a mounted image is not mixed with it" {
    mount_fs "" image
    head -c 1M /dev/urandom | put "$MNT/f"
    unmount_fs
    cp image backup
    mount_fs "" image
    head -c 1M /dev/urandom | dd of="$MNT/f" conv=notrunc,fsync status=none
    cp backup image
    run -1 dd if="$MNT/f" of=/dev/null bs=4K iflag=direct
    assert_output --partial "Input/output error"
    run -1 dd if=/dev/zero of="$MNT/f" bs=4K count=1 conv=notrunc,fsync
    assert_output --partial "Input/output error"
    unmount_with_loss
    cmp backup image
    assert_equal "$(echo image*)" image
}

@test "any write to a mounted image shows in status and the exit status, but a touch is none" {
    for options in "" ro; do
        mount_fs "$options" image
        touch image
        chmod 640 image
        assert_equal "$(status_of .store_error)" null
        dd if=image of=image bs=1 skip=40000 seek=40000 count=1 conv=notrunc status=none
        assert_regex "$(status_of .store_error)" "another program has written to the image"
        unmount_with_loss
    done
}

@test "a read-only mount writes nothing, whatever its options, and makes no image" {
    crash_with_log
    chmod a-w image*
    local before
    before=$(cksum image* && stat -c %y image*)
    mount_fs ro,mode=700,size=4K image
    assert_equal "$(<"$MNT/f") $(stat -c %a "$MNT")" "new 700"
    unmount_fs
    assert_equal "$(cksum image* && stat -c %y image*)" "$before"
    refused "No such file" lastclosefs -o ro absent "$MNT"
}

@test "an image in a directory where no log can be made is refused at the mount" {
    local unprivileged=()
    ((EUID != 0)) || unprivileged=(setpriv --bounding-set -dac_override)
    mkdir closed
    mount_fs "" closed/image
    unmount_fs
    chmod a-w closed
    refused "cannot keep a log beside it" "${unprivileged[@]}" lastclosefs closed/image "$MNT"
    chmod u+w closed
}
