# Close errors, injected and real.

load helper

setup() {
    setup_work
    echo data >in
}

# try NAME: writes and closes it, and prints "ok" or the errno.
try() {
    python3 - "${@/#/$MNT/}" <<'END' | xargs
import errno, os, sys
for name in sys.argv[1:]:
    fd = os.open(name, os.O_WRONLY | os.O_CREAT)
    os.write(fd, b"x")
    try: os.close(fd); print("ok")
    except OSError as error: print(errno.errorcode[error.errno])
END
}

@test "C8: a redirection does not use up a rule, and the strike is in the trace" {
    mount_fs
    lastclose fault add "$MNT" --times 1
    run -1 bash -c "cat in >'$MNT/out'"
    assert_output --partial "Input/output error"
    cat in >"$MNT/out"
    assert_equal "$(events_of 'select(.event == "fault") | [.comm, .errno, .rule]')" '["cat","EIO",1]'
}

@test "several rules stand at once, by path, Nth match and times" {
    mount_fs
    mkdir "$MNT/d"
    lastclose fault add "$MNT" --path '*.log' --errno enospc
    lastclose fault add mnt/ --path mnt/d/n --errno EDQUOT --nth 2 --times 2
    assert_equal "$(try a.log d/b.log c n d/n d/n d/n d/n)" "ENOSPC ENOSPC ok ok ok EDQUOT EDQUOT ok"
    run -0 lastclose fault list "$MNT"
    assert_line --regexp '^1 +ENOSPC +0 ms +\*\.log +any +any +1 +all +2 +2 +close$'
    assert_equal "$(lastclose fault list --json "$MNT" | jq -c '[.faults[].strikes]')" "[2,2]"
    run -0 lastclose fault clear "$MNT"
    assert_output "Cleared 2 rules."
    assert_equal "$(try a.log)" ok
}

@test "a rule can choose by command or by pid" {
    mount_fs
    lastclose fault add "$MNT" --comm cp
    lastclose fault add "$MNT" --pid "$BASHPID"
    run -1 cp in "$MNT/a"
    dd if=in of="$MNT/b" status=none
    echo data >"$MNT/c"
    assert_equal "$(events_of 'select(.event == "fault") | "\(.name):\(.rule)"')" "a:1 c:2"
}

@test "C9: EINTR strikes any close; the descriptor is gone, and release still frees" {
    play <<'END'
A: put f 1M
A: f = open f ro
A: unlink f
fault EINTR
A: close f => EINTR
events flush fault release free
A: close f => EBADF
df => 0
END
}

@test "a delay holds one close back, and nobody else" {
    mount_fs
    lastclose fault add "$MNT" --path slow --delay 600000 --comm cp
    start cp in "$MNT/slow"
    await grep -q '"event":"fault"' "$TRACE"
    assert_equal "$(try quick)" ok
    kill -0 $!
    stop_started
    lastclose fault add "$MNT" --path brief --delay 200
    local before=${EPOCHREALTIME/./}
    assert_equal "$(try brief)" ok
    assert [ $((${EPOCHREALTIME/./} - before)) -ge 200000 ]
}

@test "a bad rule is refused" {
    mount_fs
    refused "only EIO, ENOSPC, EDQUOT or EINTR" lastclose fault add "$MNT" --errno EACCES
    refused "--nth takes a whole number" lastclose fault add "$MNT" --nth 0
    refused "--delay takes a whole number" lastclose fault add "$MNT" --delay 1s
    refused "such as tee" lastclose fault add "$MNT" --comm /usr/bin/tee
    refused "say add, list or clear" lastclose fault "$MNT"
}

@test "with writeback_cache, write succeeds and close gives ENOSPC, and drops its lock" {
    play <<'END'
mount size=1M,writeback_cache
A: f = open big rw,create
A: g = dup f
A: lock f write
A: write f 2M => 2M
A: close f => ENOSPC
B: h = open big rw
B: lock h write => 0
B: unlink big
B: close h => any
A: close g => any
df => 0
END
}

@test "a child's close does not use up the writer's error" {
    play <<'END'
fault EIO
A: f = open f wo,create
A: write f "x"
A: fork B
B: close f => 0
A: close f => EIO
END
    play <<'END'
mount size=64K,writeback_cache
A: f = open f wo,create
A: write f 200K
A: fork B
B: exit
A: fsync f => ENOSPC
END
}

@test "a store to a mapping that was lost is told at the next fsync, through any handle" {
    play <<'END'
mount size=4K
A: put full 4K
A: f = open f rw,create
A: ftruncate f 4K
A: m = mmap f 4K
A: close f
A: poke m "lost"
A: munmap m
A: g = open f ro
A: fsync g => ENOSPC
A: fsync g => 0
END
}

@test "every check passes with writeback_cache" {
    mount_fs writeback_cache
    run -0 timeout 100 lastclose check --timeout 60 "$MNT"
    assert_line --partial "0 late, 0 unsupported, 0 inconclusive, 0 fail"
}

# calls CALL...: makes each on a descriptor of f, which is opened when there is none.
calls() {
    python3 - "$MNT/f" "$@" <<'END' | xargs
import errno, os, sys
fd = None
for call in sys.argv[2:]:
    fd = fd or os.open(sys.argv[1], os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    try: getattr(os, call)(fd, *[b"x"] * (call == "write")); print("ok")
    except OSError as error: print(errno.errorcode[error.errno])
    if call == "close": fd = None
END
}

# with_rule OPTIONS EXPECTED CALL...
with_rule() {
    rm -f "$MNT/f"
    lastclose fault clear "$MNT"
    # shellcheck disable=SC2086
    lastclose fault add "$MNT" $1
    assert_equal "$(calls "${@:3}")" "$2"
}

@test "the first of a rule's calls to follow an unsynced write reports the error, once" {
    mount_fs
    with_rule "" "ok ok ok ok ok EIO" write fsync close write write close
    with_rule "--on close,fsync" "ok ok EIO ok ok ok EIO ok" fsync write fsync fsync close write close fsync
    with_rule "--on fsync --errno ENOSPC" "ok ok ENOSPC ok" write close fsync fsync
    with_rule "--on close,fsync,write" "ok EIO ok ok" write write fsync close
    assert_equal "$(<"$MNT/f")" x
    assert_equal "$(lastclose fault list --json "$MNT" | jq -c '.faults[0].on')" '["close","fsync","write"]'
    with_rule "--on write --nth 2" "ok ok EIO ok ok" write write write write close
    lastclose fault add "$MNT" --on write
    echo "what was truncated away has no error to report" >"$MNT/f"
    refused "--on takes close, fsync or write" lastclose fault add "$MNT" --on close,
    refused "not 'read'" lastclose fault add "$MNT" --on read
}

@test "a delay holds back a write or an fsync, which then succeeds" {
    mount_fs
    local began=${EPOCHREALTIME/./}
    with_rule "--on write,fsync --delay 400" "ok ok ok" write fsync close
    assert [ $((${EPOCHREALTIME/./} - began)) -ge 800000 ]
    assert_equal "$(<"$MNT/f")" x
    assert_equal "$(events_of 'select(.event | test("write|fsync|fault")) | .event')" "write fault fsync fault"
}
