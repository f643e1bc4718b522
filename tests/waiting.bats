# The daemon waits for no other process, whatever that process is doing.

load helper

# A deadlock would outlast kill -9, so the connection is cut if the command does not end.
without_hanging() {
    local result=0
    "$@" 3>&- <&0 &
    await is_gone $! || { result=1 && umount -f "$MNT"; }
    wait $! || result=$?
    return "$result"
}

@test "exec with a record lock on a close-on-exec descriptor returns while traced" {
    mount_fs
    without_hanging python3 -c '
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.execute("BEGIN EXCLUSIVE")
os.execv("/bin/true", ["true"])' "$MNT/db"
    assert_equal "$(events_of 'select(.cause == "flush") | .comm' | tr ' ' '\n' | sort -u)" python3
}

@test "a close is answered though /proc is stuck on another mount" {
    mount_fs
    local other=$WORK/other
    mkdir "$other"
    timeout 60 lastclosefs "$other" 3>&-
    # Adding a file to an epoll set polls it, with the lock that the set's fdinfo needs.
    without_hanging python3 - "$MNT" "$other" <<'END'
import fcntl, json, os, select, signal, subprocess, sys, threading
mount, other = sys.argv[1:]
stopped = json.loads(subprocess.check_output(["lastclose", "status", "--json", other]))["daemon_pid"]
poller, polled = select.epoll(), os.open(other + "/f", os.O_RDWR | os.O_CREAT)
os.kill(stopped, signal.SIGSTOP)
try:
    thread = threading.Thread(target=poller.register, args=[polled])
    thread.start()
    while "request_wait" not in open(f"/proc/self/task/{thread.native_id}/wchan").read(): pass
    with open(mount + "/f", "w") as locked: fcntl.lockf(locked, fcntl.LOCK_EX)
finally:
    os.kill(stopped, signal.SIGCONT)
END
    fusermount3 -u "$other"
    assert_equal "$(events_of 'select(.event == "unlock") | .cause')" flush
}

@test "a trace into a pipe waits for a slow reader, but not for one that has stopped" {
    mkfifo pipe
    exec 5<>pipe
    UNTRACED=1 mount_fs trace=pipe
    # Each event has the path, so a long one soon fills the pipe, and then the backlog.
    local deep
    deep=mnt$(printf '/%0250d' {1..14})
    mkdir -p "$deep"
    without_hanging python3 -c "for i in range(100): open(f'$deep/{i}', 'w').close()"
    timeout 60 grep -qm1 '"name":"99"' <&5
    without_hanging python3 -c "for _ in range(1500): open('$deep/0').close()"
    grep -q "ends early: its reader has stopped reading" daemon.log
    run -1 timeout 60 lastclose unmount "$MNT"
    wait "$DAEMON" || DAEMON=
}
