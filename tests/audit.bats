# lastclose audit: the first five kinds, each with a faulty program and its corrected twin.

load helper
load audit

lock_lost() {
    local opening='f = open("db", "w")' peek='open("db").close()' work='f.write("x"); f.flush()'
    python 1 "$opening; fcntl.lockf(f, fcntl.LOCK_EX); $peek; $work"
    found "lock-lost db python3"
    assert_equal "$(jq -r '[.findings[].events[].event] | join(" ")' <<<"$output")" "lock flush unlock write"
    python 1 "$opening; fcntl.lockf(f, fcntl.LOCK_EX); $peek; os.system('echo x >>db'); f.close()"
    python 0 "$opening; fcntl.flock(f, fcntl.LOCK_EX); $peek; $work"
    python 0 "$opening; g = open('db'); fcntl.lockf(f, fcntl.LOCK_EX); $work; g.close(); f.close()"
}

@test "lock-lost" {
    in_each lock_lost "" --here --no-trace
}

lock_lost_by_copy() {
    local locking='f = os.open("db", os.O_RDWR | os.O_CREAT); fcntl.lockf(f, fcntl.LOCK_EX); copy = os.dup(f)'
    python 1 "$locking; os.close(copy); os.write(f, b'x'); os.close(f)"
    found "lock-lost db python3"
    python 0 "$locking; os.write(f, b'x'); os.close(copy); os.close(f); open('next', 'w')"
}

@test "lock-lost, by closing a copy of the descriptor" {
    in_each lock_lost_by_copy "" --here
}

deleted_held() {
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
    python 0 "$fill; import mmap; m = mmap.mmap(fd, 0); os.unlink('big')
for _ in range(10): m[:]; time.sleep(0.1)" --held-ms 600
}

@test "deleted-held, by a descriptor or only by a mapping" {
    in_each deleted_held "" --here --no-trace
}

write_after_unlink() {
    audit 1 -- bash -c 'exec 3>>log; echo a >&3; rm log; echo b >&3'
    found "write-after-unlink log bash"
    python 1 'f = open("log", "a+"); os.system("rm log"); f.write("x"); f.close()'
    audit 0 -- bash -c 'exec 3>>log; echo a >&3; rm log; exec 3>>log; echo b >&3'
    audit 0 -- bash -c 'exec 3>>log 4<log; echo a >&3; rm log; head -c 5000 /dev/zero >&3; head -c 1 <&4'
    python 1 'f = open("own", "a", 1); f.write("a\n"); os.unlink("own"); f.write("bcd\n")'
    assert_equal "$(finding '[.kind, .bytes]')" '["write-after-unlink",4]'
    python 0 'f = open("given-up", "w"); f.write("a"); f.flush(); f.write("b"); os.unlink(f.name); f.close()'
}

@test "write-after-unlink" {
    in_each write_after_unlink "" --here --no-trace
}

descriptor_leaked() {
    audit 1 -- bash -c "exec 7>lock; $LASTING >/dev/null 2>&1 3>&- &"
    assert_output --partial '"kind": "descriptor-leaked"'
    assert_output --partial '"fd": 7'
    audit 0 -- bash -c "exec 7>lock; $LASTING >/dev/null 2>&1 3>&- 7>&- &"
    audit 1 -- bash -c "exec 7>lock; tail -f --pid=$$ lock >/dev/null 2>&1 3>&- &
        until [[ /proc/\$!/fd/3 -ef lock ]]; do sleep 0.05; done"
    audit 0 -- bash -c "$LASTING >job.log 2>&1 3>&- &"
    assert_output --partial '"touched": true'
}

@test "descriptor-leaked" {
    in_each descriptor_leaked "" --here --no-trace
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

at_exit() {
    python 1 'os.write(os.open("out", os.O_WRONLY | os.O_CREAT), b"x")' --fail-close
    assert_output --partial '"at_exit": true'
    audit 0 --fail-close -- sh -c 'echo x | tee out 2>&- || echo x | tee out'
    python 0 'f = open("out", "w"); f.write("x"); f.flush(); os.system("true"); f.close()' --fail-close
    audit 0 --fail-close -- sh -c 'echo x >out; rm out'
    audit 0 --fail-close -- sh -c 'echo x >out; echo y | tee new && mv new out'
    audit 1 --fail-close --max-runs 1 -- sh -c 'echo a >>log; echo b >>log; mv log kept'
    found "close-error-ignored kept sh"
    assert_equal "$(jq -c '[.closes, .closes_tried]' <<<"$output")" "[2,1]"
}

@test "a close at exit is told apart; recovering, or leaving nothing, is no fault" {
    in_each at_exit "" --here --no-trace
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
    run -2 timeout 100 lastclose audit --no-trace -- bash -c 'kill -STOP $PPID; races flood; kill -CONT $PPID'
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
    run -1 timeout 100 lastclose audit --no-trace -- python3 -c "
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

small_and_polled() {
    local fill='files = [open(f"s{i}", "w+b", 0) for i in range(40)]
for f in files: f.write(bytes(64 << 10)); os.unlink(f.name)'
    python 1 "$fill"$'\ntime.sleep(0.5)' --held-ms 200
    assert_equal "$(finding '[.kind, .count, .bytes]')" '["deleted-held",40,2621440]'
    python 0 "$fill"$'\ntime.sleep(0.5)' --held-ms 200 --held-bytes 3M
    local follow='open("log", "w").write("x" * (2 << 20)); fd = os.open("log", 0); os.unlink("log")
for _ in range(10): time.sleep(0.05); os.pread(fd, 1, '
    python 1 "$follow 2 << 20)" --held-ms 300
    python 0 "$follow 0)" --held-ms 300
}

@test "small deleted files add up, and polling at the end of one is not use" {
    in_each small_and_polled "" --here
}

handed_over() {
    local opening="import subprocess; f = open('lock', 'w')" start="subprocess.Popen('$LASTING'.split(), stdout=-3, stderr=-3"
    python 0 "$opening; $start, pass_fds=[f.fileno()])"
    python 0 "$opening; os.set_inheritable(f.fileno(), True); $start, pass_fds=[f.fileno()])"
    python 1 "$opening; os.set_inheritable(f.fileno(), True); $start, close_fds=False)"
    found "descriptor-leaked lock tail"
    audit 0 -- bash -c "exec 7>lock; $LASTING >/dev/null 2>&1 8>&7 7>&- &"
    python 0 "$opening
if not os.fork():
    os.setsid(); os.closerange(0, 3)
    while os.path.exists('/proc/$$'): time.sleep(0.1)"
}

@test "a descriptor that was handed over on purpose, or kept by a daemon, is no leak" {
    in_each handed_over "" --here
}

who_is_blamed() {
    local save='f = open("out", "w"); f.write("x")
try: f.close()
except OSError as e: '
    python 0 "$save print('not saved', file=__import__('sys').stderr)" --fail-close
    python 0 "$save print(e)" --fail-close
    python 1 "$save print('saved')" --fail-close
    audit 1 --fail-close -- dash -c 'bash -c "echo x | tee out"; true'
    found "close-error-ignored out dash"
    assert_regex "$(finding .detail)" '^Its child tee'
    audit 0 --fail-close -- dash -c 'echo x | tee out || echo "no luck" >&2'
}

@test "a reported error is not ignored, and a script that drops a child's failure is blamed" {
    in_each who_is_blamed "" --here
}

by_place() {
    c_program <<'END'
int save(char *name) { int fd = creat(name, 0644); write(fd, "x", 1); return close(fd); }
int main(void) {
    for (char name[] = "0"; *name < 'z'; ++*name) if (save(name)) return 1;
    save("index");
}
END
    audit 1 --fail-close -- "$WORK/a.out"
    assert_equal "$(jq -c '[.closes, .closes_tried, .untried, .findings[].path]' <<<"$output")" '[75,2,0,"index"]'
    # shellcheck disable=SC2086
    run -0 timeout 60 lastclose audit $WHERE --fail-close --kinds close-error-ignored --max-runs 1 -- "$WORK/a.out"
    assert_line --index -1 --partial "; 1 call left untried, so raise --max-runs."
    audit 1 --fail-close -- sh -c 'echo a | tee first || exit; echo b | tee last 2>&-; true'
}

@test "closes are chosen by their place, and the last line says if some were left" {
    in_each by_place "" --here
}

leaves_nothing() {
    audit 1 --fail-close -- bash -c "setsid $LASTING >/dev/null 2>&1 & echo \$! >>'$WORK/../pids$WHERE'; echo x >out"
    run -0 tail -n +2 "$WORK/../pids$WHERE"
    assert [ "${#lines[@]}" -ge 1 ]
    for pid in "${lines[@]}"; do is_gone "$pid"; done
    refute is_gone "$(head -n 1 "$WORK/../pids$WHERE")"
}

@test "a repeat leaves no process behind, and what the first run leaves goes on" {
    in_each leaves_nothing "" --no-trace
}

@test "a server that is ended by a signal is audited as any command is" {
    start lastclose audit --here -- bash -c 'exec 5>>log; echo a >&5; rm log; echo b >&5; : >ready; exec sleep 100' >report
    await test -e ready
    kill -TERM $!
    wait $! || code=$?
    assert_equal "$code" 1
    grep -q "^write-after-unlink: log" report
    audit 0 -- sh -c 'touch f; kill $$'
    audit 2 -- sh -c 'touch f; kill -SEGV $$'
}

@test "with --here, a log that another program deletes is found" {
    # shellcheck disable=SC2016
    start lastclose audit --here -- bash -c 'exec 5>>log; echo a >&5; : >ready
        until grep -qs "^inotify" /proc/$PPID/fdinfo/*; do sleep 0.05; done; echo b >&5' >report
    await test -e ready
    rm log
    wait $! || true
    grep -q "It wrote 2 B after some other program had deleted the file" report
}

@test "a busy program is not left stopped by the search for a holder" {
    python 1 'f = open("big", "w"); f.write("x" * (2 << 20)); f.flush(); os.unlink("big")
end = time.time() + 0.5
while time.time() < end: os.close(os.open("other", os.O_CREAT))' --held-ms 100
    assert_equal "$(finding .held_by)" fd
}
