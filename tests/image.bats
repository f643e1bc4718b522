# A filesystem in an image file.

load helper
load image

describe_tree() {
    (cd "$MNT" && find . -printf '%p %i %M %U:%G %n %s %b %T@ %C@ %l\n' | sort &&
        getfattr -hRd . | sort && find . -type f -size -20M -exec cksum {} + | sort)
}

@test "everything survives a remount" {
    mount_fs size=64M image
    cp -r "$SOURCE/src/core" "$MNT"
    (
        cd "$MNT" || exit
        touch -d '1960-01-01 00:00:00.123456789' $'odd\n\xff\'; DROP TABLE inode; --'
        ln core/inode.c hard
        ln -s $'to\xff' soft
        mkfifo fifo
        echo end | dd of=sparse bs=1 seek=1T status=none
        fallocate -l 1M reserved
        head -c 3M /dev/urandom >punched
        sync punched
        fallocate -p -o 5000 -l 1M punched
        setfattr -n user.a -v 0x00ff hard
    )
    { describe_tree && used_bytes; } >before
    unmount_fs
    mount_fs "" image
    diff before <(describe_tree && used_bytes)
    assert_equal "$(tail -c 4 "$MNT/sparse") $(status_of .size_bytes)" "end 67108864"
}

@test "U15: an orphan waits in the image after a crash, and the next mount reclaims it" {
    mount_fs "" image
    exec 5>"$MNT/big"
    head -c 8M /dev/urandom >&5
    rm "$MNT/big"
    sync "$MNT"
    crash

    local before
    before=$(cksum image*)
    run -0 lastclose status image
    assert_line --partial "its counts agree"
    assert_line "big: inode 2, orphan, 0 links, 0 opens, 8 MiB"
    assert_equal "$(lastclose status --json image | jq .orphan_bytes)" 8388608
    assert_equal "$(cksum image*)" "$before"

    mount_fs "" image
    grep -q "reclaimed 1 orphan, 8 MiB" daemon.log
    assert_equal "$(events_of 'select(.ino != 1) | [.event, .bytes]')" '["free",8388608] ["reclaim",8388608]'
    unmount_fs
    assert [ "$(du -ck image* | tail -n 1 | cut -f1)" -lt 3072 ] # 2048 are the reserve
}

committed() {
    [[ ! -e image-wal && $(stat -c %y image) != "$1" ]]
}

@test "a change that is not synced is in the image file itself within five seconds" {
    mount_under_strace '/^p?poll$' "" image
    local written
    written=$(stat -c %y image)
    echo hopeful >"$MNT/f"
    await committed "$written"
    # How long it chose to sleep, in milliseconds. A busy machine adds to how long it did.
    sed -nE 's/.*\], 2, (\{tv_sec=([0-9]+)|([1-9][0-9]*)).*/\2 \3/p' calls |
        awk '{ print /^ / ? $1 : 1000 * $1 }' | sort -n >sleeps
    assert [ "$(tail -n 1 sleeps)" -lt 5000 ]
    crash
    mount_fs "" image
    assert_equal "$(<"$MNT/f")" hopeful
}

@test "fsync waits for the host's disk" {
    mount_under_strace fsync,fdatasync "" image
    local before
    before=$(wc -l <calls)
    echo data | dd of="$MNT/f" conv=fsync status=none
    assert [ "$(wc -l <calls)" -gt "$before" ]
}

@test "after kill -9 at random moments, what was synced is there" {
    run -0 timeout 110 crashes 1 "${KILLS:-10}" "$WORK/image" "$MNT"
}

@test "format version 1 opens, whole" {
    gzip -dc "$SOURCE/tests/fixtures/version-1.image.gz" >image
    assert_equal "$(sqlite3 image 'PRAGMA application_id; PRAGMA user_version' | xargs)" "1279477331 1"
    mount_fs "uid=$(id -u)" image
    grep -q "reclaimed 1 orphan, 8 KiB" daemon.log
    cd "$MNT"
    assert_equal "$(cat folder/hello) $(readlink soft) $(tail -c 4 sparse)" "hello folder/hello end"
    assert_equal "$(getfattr --only-values -n user.note hard)" kept
    assert_equal "$(stat -c '%n %i %h %s %b %a %.9Y' hard sparse reserved fifo | xargs)" \
        "hard 3 2 6 8 644 1000000000.123456789 sparse 5 1 1073741828 8 644 1000000000.123456789 \
reserved 6 1 8192 16 644 1000000000.123456789 fifo 7 1 0 0 644 1000000000.123456789"
    cd "$WORK"
    unmount_fs
}

@test "format version 1 opens with the log of a crash, whole" {
    gzip -dc "$SOURCE/tests/fixtures/version-1-crashed.image.gz" >image
    gzip -dc "$SOURCE/tests/fixtures/version-1-crashed.image-wal.gz" >image-wal
    for options in ro rw; do
        mount_fs "uid=$(id -u),$options" image
        grep -q "using the log $WORK/image-wal" daemon.log
        grep -q "1 orphan, 4 KiB" daemon.log
        assert_equal "$(cat "$MNT/old" "$MNT/new" | xargs)" "in the image in the log"
        unmount_fs
    done
    assert_equal "$(echo image*) $(sqlite3 image 'SELECT count(*) FROM entry')" "image 2"
}

@test "a damaged image or log never crashes the programs that read it" {
    gzip -dc "$SOURCE/tests/fixtures/version-1.image.gz" >image
    mount_fs "uid=$(id -u)" image
    echo logged | dd of="$MNT/f" conv=fsync status=none
    crash
    timeout 100 image-fuzz 1 "${FUZZED:-15}" image "$MNT" || fail "$(cat fuzzed.log)"
}

@test "a foreign, newer, damaged or mounted image is refused, and left untouched" {
    echo "a letter" >text
    refused_untouched "not a lastclosefs image" text
    sqlite3 other 'CREATE TABLE t (n)'
    refused_untouched "not a lastclosefs image" other
    refused "not a lastclosefs image" lastclose status other

    mount_fs "" image
    head -c 1M /dev/urandom >"$MNT/f"
    mkdir second
    refused "already mounted on $MNT" lastclosefs image second
    refused "already mounted on $MNT" lastclose status image
    unmount_fs

    cp image newer
    sqlite3 newer 'PRAGMA user_version = 2'
    refused_untouched "upgrade lastclose" newer
    head -c 500000 image >short
    refused_untouched "damaged: it is cut off" short
    head -c -1 image >short
    refused_untouched "damaged: it is cut off" short
    cp image miscounted
    sqlite3 miscounted 'UPDATE inode SET links = 2 WHERE ino = 2'
    refused_untouched "damaged" miscounted
    run -1 lastclose status miscounted
    assert_line --partial "it is damaged"
    cp image misnamed
    sqlite3 misnamed "INSERT INTO xattr VALUES (2, 'no namespace', x'')"
    run -1 lastclose status misnamed
    assert_line --partial "an extended attribute is impossible"
}

@test "a full host disk gives ENOSPC, loses nothing, and can be emptied again" {
    UNTRACED=1 mount_fs size=18M none
    mkdir inner
    head -c 1M /dev/urandom >kept
    lastclosefs -o size=1G "$MNT/image" inner 3>&-
    cp kept inner
    for _ in 1 2; do
        run -1 timeout 60 dd if=/dev/urandom of=inner/big bs=1M count=64
        assert_output --partial "No space left on device"
        sync inner/big
        assert [ "$(stat -c %s inner/big)" -gt 6000000 ]
        rm inner/big
    done
    timeout 60 lastclose unmount inner
    lastclosefs "$MNT/image" inner 3>&-
    cmp kept inner/kept
    assert_equal "$(ls inner)" kept
    fusermount3 -u inner
    await status_is .handles 0
    assert [ "$(used_bytes)" -lt 4100000 ] # 2 MiB are the reserve
}

@test "a host disk that others fill gives ENOSPC from fsync, until there is room again" {
    mount_fs size=16M none
    mkdir inner
    lastclosefs "$MNT/image" inner 3>&- 2>/dev/null
    run -1 dd if=/dev/zero of="$MNT/ballast" bs=1M
    run -1 dd if=/dev/urandom of=inner/f bs=1M count=1 conv=fsync
    assert_output --partial "No space left on device"
    rm "$MNT/ballast"
    echo again | dd of=inner/f conv=fsync status=none
    fusermount3 -u inner
    await status_is .handles 0
}

@test "an image without auto_vacuum unmounts" {
    mount_fs "" image
    head -c 1M /dev/urandom >"$MNT/f"
    unmount_fs
    sqlite3 image 'PRAGMA auto_vacuum = NONE; VACUUM'
    mount_fs "" image
    rm "$MNT/f"
    unmount_fs
}

@test "a trace, a message or a new image never takes the place of something else" {
    mount_fs "" image
    echo safe | dd of="$MNT/f" conv=fsync status=none
    crash
    refused "would overwrite the image" lastclosefs -o trace=image-wal image "$MNT"
    ln -s nowhere dangling
    refused "leads nowhere" lastclosefs dangling "$MNT"
    timeout 60 lastclosefs image "$MNT" <&- >&- 2>&- 3>&-
    local daemon
    daemon=$(status_of .daemon_pid)
    assert_equal "$(readlink "/proc/$daemon/fd"/[012] | uniq) $(<"$MNT/f")" "/dev/null safe"
    kill "$daemon"
    await lastclose status image
}

@test "a failing host disk gives EIO from fsync" {
    mount_fs "" image
    echo safe | dd of="$MNT/kept" conv=fsync status=none
    prlimit --pid "$DAEMON" --fsize=1000000:
    run -1 dd if=/dev/urandom of="$MNT/big" bs=1M count=4 conv=fsync
    assert_output --partial "Input/output error"
    crash
    mount_fs "" image
    assert_equal "$(<"$MNT/kept")" safe
}

# Leaves 1 MiB of dirty pages in f, through a mapping or the write-back cache.
dirty() {
    start_python <<END
fd = os.open("$MNT/f", os.O_RDWR | os.O_CREAT)
if "$1": os.write(fd, b"x" * 2**20)
else: os.ftruncate(fd, 2**20); memory = mmap.mmap(fd, 2**20); memory[:] = b"x" * 2**20
hold()
END
}

terminated_with() {
    local status=0
    kill -TERM "$DAEMON"
    wait "$DAEMON" || status=$?
    DAEMON=
    stop_started
    assert_equal "$status" "$1"
}

@test "dirty pages at SIGTERM are kept" {
    local options
    for options in "" writeback_cache; do
        mount_fs "$options" "image$options"
        dirty "$options"
        terminated_with 0
        mount_fs "" "image$options"
        assert_equal "$(tr -cd x <"$MNT/f" | wc -c)" 1048576
        unmount_fs
    done
}

@test "dirty pages at SIGTERM that do not fit, or cannot be fetched, give 1 and a message" {
    mount_fs size=64K small
    dirty ""
    terminated_with 1
    grep -q "no room for some of what was written" daemon.log
    mount_fs "" image
    dirty ""
    fusermount3 -uz "$MNT"
    terminated_with 1
    grep -q "may be lost" daemon.log
}

@test "each rule of an image is named by status, and by the mount that it stops" {
    mount_fs "" image
    mkdir -p "$MNT/a/b" # inodes 2 and 3
    echo data >"$MNT/f" # 4
    ln -s f "$MNT/link" # 5
    fallocate -l 8K "$MNT/room"
    unmount_fs
    local complaint sql
    while IFS='|' read -r complaint sql; do
        cp image broken
        sqlite3 broken "PRAGMA synchronous = OFF; $sql"
        run -1 lastclose status broken
        assert_output --partial "$complaint"
        refused_untouched "$complaint" broken
    done <<'END'
no such column|ALTER TABLE block RENAME data TO other
the root directory|INSERT INTO entry VALUES (2, 'up', 1)
the table filesystem|UPDATE filesystem SET last_ino = 3
impossible attributes (inode 4)|UPDATE inode SET size = 5.5 WHERE ino = 4
impossible attributes (inode 5)|UPDATE inode SET target = '' WHERE ino = 5
a name is impossible|UPDATE entry SET name = 'x/y' WHERE ino = 4
a name is impossible|UPDATE entry SET parent = 5 WHERE ino = 4
a link count|INSERT INTO entry VALUES (2, 'again', 4)
cannot be reached|UPDATE entry SET parent = 3 WHERE ino = 2
the orphan list|INSERT INTO orphan VALUES (4, 'f', 1, 'rm', 0)
outside any file|UPDATE block SET number = 1
outside any file|UPDATE reservation SET count = 1 << 62
a block count|DELETE FROM reservation
never used|PRAGMA auto_vacuum = NONE; VACUUM; CREATE TABLE t (n); PRAGMA writable_schema = ON; DELETE FROM sqlite_master WHERE name = 't'
END
}

# A mount counts as slow from its start, so one that had to wait for the image shows its progress.
@test "a slow mount shows its progress on a terminal, and erases it" {
    mount_fs "" image
    (cd "$MNT" && seq 1100 | xargs touch)
    unmount_fs
    exec 6<image
    flock 6
    terminal "read -r _; lastclosefs -o ro image '$MNT'"
    term pipe-pane "cat >'$WORK/written'"
    term send-keys Enter
    await waits_in_child "lastclosefs -o ro image $MNT"
    sleep 0.6
    exec 6<&-
    screen_shows "^ended with 0$"
    fusermount3 -u "$MNT"
    await grep -q "ended with" written
    assert_regex "$(<written)" 'lastclosefs: loading the image: [0-9]+%'
    run ! screen_has "the image"
}

# waits_in_child COMMAND_LINE: whether its daemon is asleep, which it is only between tries of a lock.
waits_in_child() {
    [[ $(pgrep -cfx -r S "$1") == 2 ]]
}
