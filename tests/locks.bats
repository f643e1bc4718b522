# Locks that can be seen. What each close does to them is in checks/80-locks.check.

load helper

@test "status lists a lock and its waiter, who does not stall the mount and can be killed" {
    mount_fs
    start_python <<END
f = open("$MNT/f", "w")
fcntl.lockf(f, fcntl.LOCK_EX, 10, 5)
hold()
END
    local holder=$!
    start python3 -c "import fcntl; fcntl.lockf(open('$MNT/f'), fcntl.LOCK_SH)"
    await status_is '.inodes[0].waiters[0].pid' $!
    echo served >"$MNT/other"
    assert_equal "$(status_of '.inodes[0].locks[] | [.type, .mode, .start, .end, .pid]')" \
        "[\"fcntl\",\"write\",5,14,$holder]"
    run -0 lastclose status "$MNT"
    assert_line "  write lock on bytes 5-14, held by python3[$holder]"
    assert_line "  read lock, awaited by python3[$!]"
    kill -KILL $!
    wait $! || true
    assert_equal "$(status_of '.inodes[0] | [.opens, .waiters]')" '[1,[]]'
}

@test "C5: the trace says why each lock went, and marks the accident" {
    mount_fs
    python3 - "$MNT/f" <<'END'
import fcntl, os, sys
def locked():
    fd = os.open(sys.argv[1], os.O_RDWR | os.O_CREAT)
    fcntl.lockf(fd, fcntl.LOCK_EX)
    return fd
fd = locked(); fcntl.lockf(fd, fcntl.LOCK_UN); os.close(fd)
os.close(locked())
fd = locked(); open(sys.argv[1]).close(); os.close(fd)
fd = locked(); os.close(os.dup(fd)); os.close(fd)
fd = os.open(sys.argv[1], os.O_RDWR); fcntl.flock(fd, fcntl.LOCK_EX); os.close(fd)
os.open(sys.argv[1], os.O_RDONLY); locked()
END
    assert_equal "$(events_of 'select(.event == "unlock") | "\(.cause):\(.accident)"')" \
        "request:false flush:false flush:true flush:true release:false exit:false"
}

@test "to tell a dup's close, the daemon reads no link in /proc and not many descriptors" {
    ((EUID == 0)) || skip "only root can trace the daemon's threads"
    mount_under_strace openat,readlink,readlinkat
    python3 - "$MNT/f" <<'END'
import fcntl, os, sys
null = os.open("/dev/null", os.O_RDONLY)
with open(sys.argv[1], "w") as f:
    for i in range(21, 500): os.dup2(f.fileno() if i == 21 else null, i)
    fcntl.lockf(f, fcntl.LOCK_EX)
END
    grep -q 'fdinfo/21"' calls
    refute grep -qE 'fdinfo/100"|readlink.*/proc/[0-9]+/' calls
}

@test "a dup's close is marked as an accident in another mount namespace too" {
    mount_fs
    local user=()
    ((EUID == 0)) || user=(--map-current-user)
    unshare "${user[@]}" --mount python3 - "$MNT/f" <<'END'
import fcntl, os, sys
fd = os.open(sys.argv[1], os.O_RDWR | os.O_CREAT)
fcntl.lockf(fd, fcntl.LOCK_EX)
os.close(os.dup(fd))
END
    assert_equal "$(events_of 'select(.event == "unlock") | .accident')" true
}

@test "U12: an flock is free the moment its holder has exited" {
    mount_fs
    for _ in {1..40}; do
        flock --nonblock "$MNT/f" true
    done
    assert_equal "$(events_of 'select(.event == "lock") | 1' | wc -w)" 40
}

@test "2,000 locks on a file are listed, and go at one close" {
    mount_fs
    start_python <<END
f = open("$MNT/f", "w")
for i in range(2000): fcntl.lockf(f, fcntl.LOCK_EX, 1, 2 * i)
hold()
END
    assert_equal "$(status_of '.inodes[0].locks | length')" 2000
    stop_started
    assert_equal "$(status_of .inodes)" '[]'
}

# writers JOURNAL_MODE: four of them count to 100 between them.
writers() {
    local db=$MNT/$1.db pids=() pid
    sqlite3 "$db" "PRAGMA journal_mode = $1; CREATE TABLE t (n); INSERT INTO t VALUES (0)"
    for _ in 1 2 3 4; do
        yes 'UPDATE t SET n = n + 1;' | head -n 25 | sqlite3 -bail -cmd '.timeout 60000' "$db" 3>&- &
        pids+=($!)
    done
    for pid in "${pids[@]}"; do wait "$pid"; done
    assert_equal "$(sqlite3 "$db" 'SELECT n FROM t; PRAGMA integrity_check' | xargs)" "100 ok"
}

@test "sqlite3 writers lose no update, in WAL and rollback modes" {
    mount_fs
    writers wal
    writers delete
}

@test "sqlite3 writers lose no update with writeback_cache" {
    mount_fs writeback_cache
    writers wal
    writers delete
}
