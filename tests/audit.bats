# lastclose audit: for each kind of finding, a faulty program and its corrected twin.

load helper

# audit STATUS ARGUMENT...: leaves the JSON in $output.
audit() {
    run --separate-stderr "-$1" timeout 100 lastclose audit --json "${@:2}"
}

found() {
    assert_equal "$(jq -r '[.findings[] | "\(.kind) \(.name) \(.comm)"] | join(", ")' <<<"$output")" "$1"
}

# python STATUS PROGRAM [OPTION...]
python() {
    audit "$1" "${@:3}" -- python3 -c $'import ctypes, fcntl, os, time\n'"$2"
}

@test "lock-lost" {
    local opening='f = open("db", "w")' peek='open("db").close()' work='f.write("x"); f.flush()'
    python 1 "$opening; fcntl.lockf(f, fcntl.LOCK_EX); $peek; $work"
    found "lock-lost db python3"
    assert_equal "$(jq -r '[.findings[].events[].event] | join(" ")' <<<"$output")" "lock flush unlock write"
    python 1 "$opening; fcntl.lockf(f, fcntl.LOCK_EX); $peek; os.system('echo x >>db'); f.close()"
    python 0 "$opening; fcntl.flock(f, fcntl.LOCK_EX); $peek; $work"
    python 0 "$opening; g = open('db'); fcntl.lockf(f, fcntl.LOCK_EX); $work; g.close(); f.close()"
}

@test "deleted-held, by a descriptor or only by a mapping" {
    local fill='fd = os.open("big", os.O_RDWR | os.O_CREAT); os.write(fd, bytes(2 << 20))'
    local linger='os.unlink("big"); time.sleep(0.8)'
    # A holder is named only if audit has its turn on a processor before the program ends.
    local stay='os.unlink("big"); time.sleep(3)'
    python 1 "$fill; $stay" --held-ms 600
    found "deleted-held big python3"
    assert_output --partial '"held_by": "fd"'
    python 1 "$fill; ctypes.CDLL(None).mmap(None, ctypes.c_size_t(1), 1, 1, fd, ctypes.c_long(0)); os.close(fd); $stay" --held-ms 600
    assert_output --partial "only by a mapping"
    python 0 "$fill; os.close(fd); $linger" --held-ms 600
    python 0 "$fill; os.pread(fd, 1, 0); $linger; os.pread(fd, 1, 0); os.close(fd)" --held-ms 600
    python 0 "$fill; $linger" --held-ms 600 --held-bytes 3M
}

@test "write-after-unlink" {
    audit 1 -- bash -c 'exec 3>>log; echo a >&3; rm log; echo b >&3'
    found "write-after-unlink log bash"
    python 1 'f = open("log", "a+"); os.system("rm log"); f.write("x"); f.close()'
    audit 0 -- bash -c 'exec 3>>log; echo a >&3; rm log; exec 3>>log; echo b >&3'
    audit 0 -- bash -c 'exec 3>>log 4<log; echo a >&3; rm log; head -c 5000 /dev/zero >&3; head -c 1 <&4'
}

# A command that lasts as long as the test.
LASTING="tail -f --pid=$$ /dev/null"

@test "descriptor-leaked" {
    audit 1 -- bash -c "exec 7>lock; $LASTING >/dev/null 2>&1 3>&- &"
    assert_output --partial '"kind": "descriptor-leaked"'
    assert_output --partial '"fd": 7'
    audit 0 -- bash -c "exec 7>lock; $LASTING >/dev/null 2>&1 3>&- 7>&- &"
    audit 1 -- bash -c "exec 7>lock; tail -f --pid=$$ lock >/dev/null 2>&1 3>&- &
        until [[ /proc/\$!/fd/3 -ef lock ]]; do sleep 0.05; done"
    audit 0 -- bash -c "$LASTING >job.log 2>&1 3>&- &"
    assert_output --partial '"touched": true'
}

@test "close-error-ignored agrees with what real programs do" {
    mkdir seed
    echo data >seed/in
    for command in "cp in out" "dd if=in of=out" "tee out <in" "tar cf out in" "cat in >out"; do
        audit 0 --fail-close --copy seed -- sh -c "$command"
        assert_output --partial '"closes_tried": 1'
    done
    python 0 'f = open("out", "w"); f.write("x"); f.close()' --fail-close
    for shell in bash dash; do
        audit 1 --fail-close -- $shell -c 'echo hi > out'
        found "close-error-ignored out $shell"
    done
    python 1 'open("out", "w").write("x")' --fail-close
    audit 1 --fail-close -- perl -e 'open(F, ">out"); print F "x"; close(F)'
    assert_output --partial '"at_exit": false'
}

@test "a close at exit is told apart; recovering, or leaving nothing, is no fault" {
    python 1 'os.write(os.open("out", os.O_WRONLY | os.O_CREAT), b"x")' --fail-close
    assert_output --partial '"at_exit": true'
    audit 0 --fail-close -- sh -c 'echo x | tee out || echo x | tee out'
    python 0 'f = open("out", "w"); f.write("x"); f.flush(); os.system("true"); f.close()' --fail-close
    audit 0 --fail-close -- sh -c 'echo x >out; rm out'
    audit 1 --fail-close --max-runs 1 -- sh -c 'echo a >>log; echo b >>log; mv log kept'
    found "close-error-ignored kept sh"
    assert_equal "$(jq -c '[.closes, .closes_tried]' <<<"$output")" "[2,1]"
}

@test "every repeat gets the same piped input" {
    run -0 bash -c 'echo piped | lastclose audit --fail-close -- tee out'
    assert_line --index 0 piped
    assert_line "Failed 1 of 1 close after writes, one a run."
}

@test "ordinary programs and temporary files raise no alarm" {
    mkdir seed
    echo 'int main(void) { return 0; }' >seed/a.c
    seq 200000 >seed/numbers
    audit 0 --held-ms 300 --copy seed -- bash -ec '
        sqlite3 a.db "create table t(n); insert into t values (1); vacuum"
        sqlite3 b.db "pragma journal_mode=wal; create table t(n); insert into t values (1)"
        sort -S 100K -r numbers -o sorted; tar czf a.tgz a.c sorted; tar xzf a.tgz; gcc a.c; ./a.out
        git init -q; git add .; git -c user.name=n -c user.email=e commit -qm m; git gc -q
        exec 5<>scratch; rm scratch; cat numbers >&5
        python3 -c "
import fcntl, tempfile, time
t = tempfile.TemporaryFile(); t.write(bytes(2 << 20)); t.flush()
f = open(\"lock\", \"w\"); fcntl.lockf(f, fcntl.LOCK_EX); time.sleep(0.5)"'
    found ""
}

@test "the report names the file, the process, the events, the fix and the lesson" {
    run -1 timeout 60 lastclose audit -- bash -c $'exec 3>>"a\eb"; echo noise; rm a?b; echo b >&3'
    assert_line --index 0 noise
    assert_line --regexp '^write-after-unlink: a\\x1bb, by bash\[[0-9]+\]$'
    assert_line --regexp ' rm\[[0-9]+\] +unlink '
    assert_line --partial "Fix: Reopen"
    assert_line "  See: lastclose lesson rotated-log"
}

@test "a command that is missing, fails or touches nothing is not called clean" {
    refused "cannot run no-such-program" lastclose audit -- no-such-program
    refused "--copy takes a directory" lastclose audit --copy absent -- true
    run -2 lastclose audit --fail-close -- sh -c 'touch f; exit 3'
    assert_line --partial "sh exited with 3, though no close was made to fail"
    cp "$(type -P true)" relative
    run -0 lastclose audit -- ./relative
    assert_line --partial "It touched no file in the mount"
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "a signal reaches the command, and no mount is left" {
    start lastclose audit -- python3 -c "
import signal, sys
signal.signal(signal.SIGTERM, lambda *_: sys.exit(9))
open('$WORK/ready', 'w').close()
while True: signal.pause()" >report
    await test -e ready
    kill -TERM $!
    wait $! || code=$?
    assert_equal "$code $(ls -A "$TMPDIR")" "2 "
    grep -q "exited with 9" report
}

@test "lost events are an error" {
    # shellcheck disable=SC2016
    run -2 timeout 100 lastclose audit -- bash -c 'kill -STOP $PPID; races flood; kill -CONT $PPID'
    assert_output --partial "events were lost"
}

@test "--help lists the kinds that the guide has" {
    # shellcheck disable=SC2016
    assert_equal "$(lastclose audit --help | awk '/^  [a-z]/ { print $1 }' | sort)" \
        "$(sed -n '/^| kind | raised/,/^$/s/^| `\([a-z-]*\)`.*/\1/p' "$SOURCE/docs/audit.md" | sort)"
}

# This takes under a second. If each event went through all earlier locks, it would take many minutes.
@test "a lost lock costs no more after 100,000 others" {
    run -0 timeout 60 lost-locks 100000
    assert_output 100000
}

@test "findings past the first thousand are counted" {
    run -1 timeout 100 lastclose audit -- python3 -c "
import fcntl, os
for name in map(str, range(1010)):
    f = os.open(name, os.O_RDWR | os.O_CREAT); fcntl.lockf(f, fcntl.LOCK_EX)
    os.close(os.open(name, os.O_RDONLY)); os.write(f, b'x'); os.close(f)"
    grep -q "^1010 findings" <<<"$output"
}

@test "a leak is found after a command that outlasts the daemon's 5 s wait for a first request" {
    audit 1 -- bash -c "sleep 6; exec 7>lock; $LASTING >/dev/null 2>&1 3>&- &"
    assert_output --partial '"fd": 7'
}
