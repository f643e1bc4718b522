# lastclose check, on filesystems that are right, wrong, hung and dead.

load helper

verdicts() {
    jq -r --arg verdict "$1" '.results[] | select(.verdict == $verdict) | .name' <<<"$output"
}

@test "lastclosefs passes every check, and each names a standard, a cause and a lesson that exists" {
    mount_fs
    run -0 timeout 100 lastclose check --timeout 60 --json "$MNT"
    assert_equal "$(verdicts pass)" "$(lastclose check --list | cut -d' ' -f1)"
    assert [ "$(verdicts pass | wc -l)" -ge 100 ]
    assert_equal "$(ls -A "$MNT")" ""
    jq -e 'all(.results[]; .standard != "" and .cause != "" and .title != "")' <<<"$output"
    assert_equal "$(jq -r '.results[].lesson' <<<"$output" | sort -u |
        grep -vxFf <(lastclose lesson --list | cut -d' ' -f1))" ""
    assert_equal "$(verdicts pass | sort | uniq -d)" ""
}

@test "tmpfs fails none, even while something else fills and empties it" {
    make_reference
    start python3 -c "
import time
while True:
    with open('$REFERENCE/noise', 'wb', buffering=0) as f:
        for _ in range(24): f.write(bytes(256 << 10)); time.sleep(0.001)"
    await test -s "$REFERENCE/noise"
    run -0 timeout 100 lastclose check --timeout 60 --tap "$REFERENCE"
    assert_line --index 1 "1..$(lastclose check --list | wc -l)"
    refute_line --regexp '^not ok'
    assert_equal "$(ls -A "$REFERENCE")" noise
}

@test "it finds what bindfs gets wrong, and says how to reproduce it" {
    local wrong=(no-hidden-name parent-can-be-removed removed-directory-fstat lock-goes-at-link-close)
    mkdir behind
    timeout 60 bindfs --no-allow-other behind "$MNT" 3>&-
    run timeout 100 lastclose check --timeout 60 --json "$MNT" "${wrong[@]}" tmpfile-has-no-name
    local failed unsupported code=$status
    failed=$(verdicts fail) unsupported=$(verdicts unsupported)
    run timeout 100 lastclose check --timeout 60 "$MNT" parent-can-be-removed
    fusermount3 -u "$MNT"

    assert_equal "$code $status" "1 1"
    for name in "${wrong[@]}"; do
        grep -qx "$name" <<<"$failed"
    done
    grep -qx tmpfile-has-no-name <<<"$unsupported"
    assert_line '      A: unlink("folder/file") -> 0'
    assert_line '    rmdir("folder"): wanted success, got ENOTEMPTY (Directory not empty)'
    assert_line --partial "Usual cause: The open file is renamed"
    assert_line "    See: lastclose lesson no-name"
    assert_equal "$(ls -A behind)" ""
}

@test "what comes true only after a wait is late, with how long" {
    mount_fs
    printf '%s\n' 'A: f = open f rw,create' 'B: g = open f rw' 'A: close f' 'B: flock g write' >own.check
    # The first flock is refused, as if the release after A's close were still on its way.
    ASAN_OPTIONS=detect_leaks=0 run -0 timeout 60 strace -f -o calls -e trace=flock \
        -e inject=flock:error=EAGAIN:when=1 lastclose check --timeout 60 --json "$MNT" own.check
    assert_equal "$(verdicts late)" own
    jq -e '.results[0].late_ms > 0' <<<"$output"
}

@test "a filesystem that hangs gives a failed check, and the report" {
    mount_fs
    lastclose fault add "$MNT" --path file --delay 600000 --times 1
    run -1 timeout 60 lastclose check --json --timeout 3 "$MNT" unlinked-close tmpfile-excl
    assert_equal "$(jq -c '[.results[].verdict]' <<<"$output")" '["fail","pass"]'
    assert_output --partial "no answer within 3 s"
}

@test "a filesystem that is stopped fails, and the folder goes when it is back" {
    mount_fs
    kill -STOP "$DAEMON"
    run timeout 60 lastclose check --timeout 1 "$MNT"
    kill -CONT "$DAEMON"
    assert_failure 1
    assert_line --regexp '^fail +scratch-folder'
    await status_is .used_inodes 1
}

@test "a filesystem that dies midway gives a failed check, and the report" {
    mount_fs
    lastclose fault add "$MNT" --path file --delay 600000
    lastclose check --timeout 60 --json "$MNT" unlinked-close unlinked-read unlinked-write >report.json 3>&- &
    await grep -q '"event":"fault"' "$TRACE"
    kill -KILL "$DAEMON"
    wait $! || code=$?
    DAEMON=
    await fusermount3 -u "$MNT"
    assert_equal "$code $(jq -c '[.results[].verdict]' report.json)" '1 ["fail","fail","inconclusive"]'
}

@test "it does not fill a small disk" {
    mount_fs size=2M
    run -0 timeout 100 lastclose check --timeout 60 "$MNT"
    assert_line --partial "too little free space"
    refute grep -q ENOSPC "$TRACE"
}

@test "a wrong directory or name is refused" {
    refused "give a directory that you can write to" lastclose check absent
    refused "see lastclose check --list" lastclose check . no-such-check
    refused "DIR is missing" lastclose check
}

@test "df is judged by every alternative, as in a lesson" {
    mount_fs
    local code verdict expected
    while read -r code verdict expected; do
        printf 'A: put f 2M\ndf => %s\nA: unlink f\ndf => 0\n' "$expected" >df.check
        run "-$code" timeout 60 lastclose check --timeout 60 --json "$MNT" df.check
        assert_equal "$(verdicts "$verdict")" df
        run "-$code" timeout 60 lastclose lesson df.check
    done <<'END'
1 fail ENOSPC
1 fail EIO or 0
0 pass 0 or 2M
0 pass 32M or ENOSPC or 2M
0 pass 0 or any
END
}

@test "a step of many calls is not taken for a hang because each of them is slow" {
    mount_fs
    printf '%s\n' "check slow" "title Slow" "standard posix" "cause none" "lesson full-disk" \
        "A: mkdir d" "A: populate d 4" >slow.check
    lastclose fault add "$MNT" --delay 800 --times 5
    run -0 timeout 60 lastclose check --json --timeout 3 "$MNT" slow.check
    assert_equal "$(jq -r '.results[].verdict' <<<"$output")" pass
}
