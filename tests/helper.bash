# What every bats file loads: the programs under test, and a private mount that is checked for
# leaks when its test ends. BATS_TEST_TIMEOUT, set by tests/run, bounds each test as a whole.

# Each test loads this anew, and the libraries' own loaders start a process for each of their files.
load_assertions() {
    local folder file folders
    IFS=: read -ra folders <<<"${BATS_LIB_PATH:-}:/usr/lib/bats:/usr/local/lib/bats"
    for folder in "${folders[@]}"; do
        [[ -d $folder/bats-assert/src ]] || continue
        # shellcheck disable=SC1090
        for file in "$folder"/bats-{support,assert}/src/*.bash; do source "$file"; done
        return
    done
    echo "bats-assert is missing; ./quickstart test installs what the tests need" >&2
    return 1
}

bats_require_minimum_version 1.5.0
load_assertions

SOURCE=${BATS_TEST_DIRNAME%/*}
BUILD=${BUILD:-$SOURCE/build}
SANITIZED=${SANITIZED:-no}
# The system's own tools come first: a version manager's python3 can take ten times as long to start.
PATH=$BUILD:$BUILD/test-programs:/usr/bin:$PATH:/usr/sbin:/sbin

export LC_ALL=C.UTF-8

# Gives the test a directory of its own, $WORK, which is also its TMPDIR.
setup_work() {
    WORK=$BATS_TEST_TMPDIR
    MNT=$WORK/mnt
    export TMPDIR=$WORK/tmp
    mkdir -p "$MNT" "$TMPDIR"
    cd "$WORK" || return
    STARTED=()
}

# mount_fs [OPTIONS [IMAGE]]: mounts on $MNT, tracing to $TRACE. The daemon is $DAEMON.
# With BACKEND=image in the environment, every mount has an image. UNTRACED=1 saves time.
mount_fs() {
    local image=none
    [[ ${BACKEND:-} != image ]] || image=$WORK/backend.image
    TRACE=$WORK/trace.jsonl
    local tracing=trace=$TRACE,
    rm -f "$WORK/ready"
    mkfifo "$WORK/ready"
    [[ -z ${UNTRACED:-} ]] || tracing=
    "${WRAPPER[@]}" lastclosefs -f -o "${tracing}ready_fd=4${1:+,$1}" "${2:-$image}" "$MNT" \
        2>"$WORK/daemon.log" 3>&- 4>"$WORK/ready" &
    DAEMON=$!
    read -r -t 60 <"$WORK/ready" || fail "cannot mount: $(cat "$WORK/daemon.log")"
}

# mount_under_strace CALLS ARGUMENT...: as mount_fs, with those system calls logged in $WORK/calls.
mount_under_strace() {
    # LeakSanitizer cannot work in a process that is being traced.
    local WRAPPER=(env ASAN_OPTIONS=detect_leaks=0 strace -D -o "$WORK/calls" -e "trace=$1")
    # Following threads follows fusermount3 too, which a user needs, and which cannot be traced.
    ((EUID != 0)) || WRAPPER+=(-f)
    mount_fs "${@:2}"
}

# Unmounts, and fails unless the daemon then exits with 0.
unmount_fs() {
    local daemon=$DAEMON
    DAEMON=
    cd "$WORK" || return
    if ! timeout 60 fusermount3 -u "$MNT"; then
        kill "$daemon"
        wait "$daemon"
        fail "the mount was still busy"
        return
    fi
    wait "$daemon" || fail "lastclosefs exited with $?: $(cat "$WORK/daemon.log")"
}

# Makes $REFERENCE, a directory on tmpfs to compare the mount with.
make_reference() {
    REFERENCE=$(mktemp -d /dev/shm/lastclose-test.XXXXXX)
    assert_equal "$(stat -fc %T "$REFERENCE")" tmpfs
}

daemon_memory_kib() {
    awk '/^VmRSS/ { print $2 }' "/proc/$DAEMON/status"
}

# refused TEXT COMMAND...: it exits with 2 and one line, which holds the text.
refused() {
    run -2 timeout 60 "${@:2}"
    assert_output --partial -- "$1"
    assert_equal "${#lines[@]}" 1
}

# status_is FILTER VALUE: for await.
status_is() {
    [[ $(status_of "$1") == "$2" ]]
}

# Runs the script on standard input, which must meet its expectations.
play() {
    cat >"$WORK/played.lesson"
    run -0 timeout 60 lastclose lesson "$WORK/played.lesson"
}

# Runs Python from standard input in the background, as $!, and returns when it prints a line.
# `hold()` does that, and then waits to be killed.
start_python() {
    local program=$'import fcntl, mmap, os, signal, socket, sys\ndef hold():\n'
    program+=$'    print(flush=True)\n    while True: signal.pause()\n'$(cat)
    rm -f "$WORK/started"
    mkfifo "$WORK/started"
    python3 -c "$program" >"$WORK/started" 3>&- &
    STARTED+=("$!")
    read -r -t 60 <"$WORK/started" || fail "the Python program did not get going"
}

# hold MODE FILE: starts programs/holder.c as $!, and returns once it holds the file in that way.
hold() {
    rm -f "$WORK/started"
    mkfifo "$WORK/started"
    holder "$@" >"$WORK/started" 3>&- &
    STARTED+=("$!")
    read -r -t 60 <"$WORK/started" || fail "cannot hold $2 by $1"
}

# terminal COMMAND: runs it in a tmux of our own, at 80x24. screen_shows waits for a pattern.
terminal() {
    term -f /dev/null new-session -d -x 80 -y 24 "$1; echo \"ended with \$?\"; exec cat" 3>&- 5>&- 6>&-
}

term() {
    LC_ALL=C.UTF-8 timeout 60 tmux -u -S "$WORK/tmux" "$@"
}

screen_has() {
    term capture-pane -p | LC_ALL=C.UTF-8 grep -qE -- "$1"
}

screen_shows() {
    await screen_has "$1" || { term capture-pane -p && return 1; }
}

# status_of FILTER: the mount's status, through jq.
status_of() {
    timeout 60 lastclose status --json "$MNT" | jq -rc "$1"
}

# Bytes in use, as df sees them.
used_bytes() {
    timeout 60 df -B1 --output=used "$MNT" | tail -n 1 | tr -d ' '
}

# events_of FILTER: the trace so far, one event at a time through jq, on one line.
events_of() {
    used_bytes >/dev/null # statfs settles, so every release has been traced
    jq -rc "$1" "$TRACE" | paste -sd ' '
}

# start COMMAND...: runs it in the background as $!, until it ends or the test does.
start() {
    "$@" 3>&- &
    STARTED+=("$!")
}

# await COMMAND...: repeats it until it succeeds, for up to a minute. This is for other processes
# to get somewhere. Space and locks are back when close returns, and are never waited for.
await() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*" || return
        sleep 0.05
    done
}

is_gone() {
    ! kill -0 "$1" 2>/dev/null || grep -q '^State:.Z' "/proc/$1/status" 2>/dev/null
}

stop_started() {
    local pid
    for pid in "${STARTED[@]}"; do
        # Only a job that is still ours: the number of one that was waited for may be in use again.
        if jobs -p | grep -qx "$pid"; then
            kill -KILL "$pid" 2>/dev/null || true
            wait "$pid" 2>/dev/null || true
        fi
    done
    STARTED=()
}

# With every name removed and every descriptor closed, only the root may be left.
assert_nothing_leaked() {
    chmod -R u+rwx "$MNT" 2>/dev/null
    timeout 60 find "$MNT" -mindepth 1 -delete
    assert_equal "$(status_of '[.used_bytes, .used_inodes, .handles, .inodes]')" '[0,1,0,[]]'
}

# Tests keep their own descriptors in 5 to 9, which are closed here.
teardown_work() {
    local result=0 point
    cd "$WORK" || return
    exec 5>&- 6>&- 7>&- 8>&- 9>&-
    stop_started
    [[ ! -S $WORK/tmux ]] || term kill-server 2>/dev/null
    [[ -z ${REFERENCE:-} ]] || rm -rf "$REFERENCE"
    if [[ -n ${DAEMON:-} ]]; then
        assert_nothing_leaked || result=1
        unmount_fs || result=1
    fi
    while read -r point; do
        fusermount3 -uz "$point" 2>/dev/null || umount -l "$point"
        fail "a mount was left on $point" || result=1
    done < <(findmnt -rno TARGET | grep -F "$WORK/")
    return "$result"
}

setup() {
    setup_work
}

teardown() {
    teardown_work
}
