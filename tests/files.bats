# An ordinary filesystem to work in, and its limits.

load helper

@test "awkward calls give what they give on tmpfs" {
    local options=()
    make_reference
    # tmpfs has user attributes from Linux 6.6.
    if setfattr -n user.probe "$REFERENCE" 2>/dev/null; then options=(--xattr); fi
    mount_fs
    diff <(cd "$REFERENCE" && corners "${options[@]}" 2>&1) \
        <(cd "$MNT" && timeout 60 corners "${options[@]}" 2>&1)
    assert [ -e "$MNT/shared/below" ]
}

@test "awkward calls give the same with the kernel checking permissions" {
    make_reference
    mount_fs default_permissions
    diff <(cd "$REFERENCE" && corners 2>&1) <(cd "$MNT" && timeout 60 corners 2>&1)
    assert [ -e "$MNT/shared/below" ]
}

@test "a tree goes in and comes out the same" {
    mount_fs
    tar -C "$SOURCE" --format=posix -cf tree.tar src/core tests/fixtures
    tar -C "$MNT" -xpf tree.tar
    run -0 tar -C "$MNT" --compare -f tree.tar
    assert_output ""
}

@test "statfs counts 4 KiB blocks and inodes exactly" {
    mount_fs size=1M,nr_inodes=10
    head -c 4097 /dev/zero >"$MNT/f"
    assert_equal "$(stat -fc '%S %b %f %a %c %d %l' "$MNT")" "4096 256 254 254 10 8 255"
}

@test "a full filesystem gives ENOSPC and keeps what was written" {
    mount_fs size=1M
    head -c 2M /dev/urandom >source
    run -1 cp source "$MNT/f"
    assert_output --partial "No space left on device"
    cmp "$MNT/f" <(head -c 1M source)
    run -1 fallocate -l 4096 "$MNT/g"
    assert_equal "$(used_bytes)" 1048576
}

@test "nr_inodes counts orphans too" {
    mount_fs nr_inodes=2
    exec 5>"$MNT/f"
    rm "$MNT/f"
    run -1 mkdir "$MNT/d"
    assert_output --partial "No space left on device"
    exec 5>&-
    mkdir "$MNT/d"
}

@test "extended attributes cannot grow without limit" {
    mount_fs nr_inodes=4
    touch "$MNT/f"
    setfattr -n user.a -v "$(printf '%3000s' x)" "$MNT/f"
    run -1 setfattr -n user.b -v "$(printf '%3000s' x)" "$MNT/f"
    assert_output --partial "No space left on device"
}

@test "a sparse file of 1 TiB takes one block" {
    mount_fs size=1M
    echo end | dd of="$MNT/f" bs=1 seek=1T status=none
    assert_equal "$(used_bytes) $(tail -c 4 "$MNT/f")" "4096 end"
}

@test "the memory of a freed file goes back to the system" {
    mount_fs size=512M
    local before
    before=$(daemon_memory_kib)
    exec 5>"$MNT/f"
    rm "$MNT/f"
    dd if=/dev/urandom bs=1M count=64 status=none >&5
    [[ ${BACKEND:-} == image ]] || assert [ "$(daemon_memory_kib)" -gt $((before + 60000)) ]
    exec 5>&-
    assert_equal "$(used_bytes)" 0
    [[ ${BACKEND:-} != image ]] || before=$((before + 16384)) # SQLite's cache
    # ASan keeps what is freed, so as to catch its use.
    [[ $SANITIZED == yes ]] || assert [ "$(daemon_memory_kib)" -lt $((before + 24576)) ]
}

@test "a tree deeper than the longest path can be made, shown and removed" {
    UNTRACED=1 mount_fs
    timeout 100 python3 - "$MNT" <<'END'
import json, os, subprocess, sys
os.chdir(sys.argv[1])
for _ in range(2100):
    os.mkdir("d")
    os.chdir("d")
with open("deep", "w"):
    status = subprocess.check_output(["lastclose", "status", "--json", sys.argv[1]], cwd="/")
    assert json.loads(status)["inodes"][0]["path"].startswith(".../d/d/")
END
}
