# lastclose trace, and -o trace=FILE.

load helper

setup() {
    setup_work
    mount_fs
}

# start_tracer [OPTION]: returns once it is attached. It is $TRACER, and writes to $WORK/out.
start_tracer() {
    mkfifo said
    lastclose trace "$@" "$MNT" >out 2>said 3>&- &
    TRACER=$!
    STARTED+=("$TRACER")
    exec 9<said
    read -r -t 60 line <&9
    assert_equal "$line" "lastclose: tracing $MNT"
}

stop_tracer() {
    kill -TERM "$TRACER"
    wait "$TRACER"
}

@test "each line has the counts, and what a nameless file waits for" {
    start_tracer
    exec 5>"$MNT/f"
    exec 6<"$MNT/f"
    echo data >&5
    rm "$MNT/f"
    exec 5>&- 6<&-
    stop_tracer
    run cat out
    assert_line --regexp '^TIME +PROCESS +EVENT +INO +NAME +LINKS +OPENS'
    assert_line --regexp 'rm\[[0-9]+\] +unlink +2 f +0 +2  orphan, waits for 2 releases$'
    assert_line --regexp 'kernel +release +2 f +0 +0  handle [12]; pinned, waits for forget$'
    assert_line --regexp 'kernel +free +2 f +0 +0  4 KiB returned$'
}

@test "--json and -o trace= give the same events, numbered without gaps" {
    start_tracer --json
    touch "$MNT/a"
    ln "$MNT/a" "$MNT/b"
    mv "$MNT/b" "$MNT/c"
    rm "$MNT/a" "$MNT/c"
    stop_tracer
    diff out "$TRACE"
    jq -es 'map(.seq) == [range(1; length + 1)] and
        all(has("time") and has("ino") and has("name") and has("pid") and has("opens"))' out
    assert_equal "$(events_of 'select(.event | test("link|rename")) | "\(.event):\(.name):\(.nlink)"')" \
        "link:b:2 rename:c:2 unlink:a:1 unlink:c:0"
}

@test "a name is text in the trace, whatever its bytes" {
    start_tracer
    touch "$MNT/"$'a\nb\e[31m\xff"'
    stop_tracer
    grep -qF 'a\nb\x1b[31m\xff"' out
    refute grep -q $'\e' out
    assert_equal "$(events_of 'select(.event == "create") | .name_hex')" 610a621b5b33316dff22
}

@test "a stopped tracer does not hold up the mount, and is told what it missed" {
    start_tracer --json
    kill -STOP "$TRACER"
    (cd "$MNT" && timeout 100 races flood)
    kill -CONT "$TRACER"
    stop_tracer || result=$?
    assert_equal "${result:-0}" 1
    assert_equal "$(jq -s 'map(.count // 1) | add' out)" "$(status_of .seq)"
    grep -q '"event":"lost"' out
}

@test "the tracer ends with the mount" {
    start_tracer
    unmount_fs
    wait "$TRACER"
    assert_equal "$(cat <&9)" "lastclose: $MNT has been unmounted"
}

@test "a trace into the mount itself is refused" {
    run -2 bash -c "timeout 60 lastclose trace '$MNT' >'$MNT/log'"
    assert_output --partial "send it outside the mount"
}

@test "a tracer is told of a hidden name" {
    unmount_fs
    mount_fs semantics=nfs
    start lastclose trace "$MNT" >traced 2>said
    await grep -q tracing said
    exec 5>"$MNT/f"
    rm "$MNT/f"
    await grep -q ' hide .*was f; kept by handle' traced
}

@test "pages that the kernel writes back, and a release, are nobody's" {
    python3 -c "
import mmap, os
file = os.open('$MNT/f', os.O_RDWR | os.O_CREAT); os.ftruncate(file, 1)
page = mmap.mmap(file, 1); page[0] = 1; page.flush()"
    assert_equal "$(events_of 'select(.event == "write" or .event == "release") | .event + (.pid | tostring)' | tr ' ' '\n' | sort -u | xargs)" \
        "release0 write0"
}
