# The daemon under bad requests and short of memory, and the client under bad replies.

load helper

setup() {
    setup_work
    mount_fs
}

# say PYTHON_BYTES: sends them to the mount's control socket, and prints the answer.
say() {
    timeout 60 python3 - "$(stat -c %Hd:%Ld "$MNT")" "$1" <<'END'
import socket, sys
name = next(line.split()[-1] for line in open("/proc/net/unix") if f"@lastclose/{sys.argv[1]}/" in line)
client = socket.socket(socket.AF_UNIX)
client.connect("\0" + name[1:])
try: client.sendall(eval(sys.argv[2]))
except OSError: pass
print(client.makefile().readline())
END
}

@test "garbage, oversized and unknown requests are refused" {
    run -0 say 'b"\xff\x00garbage\n"'
    assert_output --partial '"error"'
    run -0 say 'b"[" * 16000 + b"\n"'
    assert_output --partial '"error"'
    run -0 say 'b"x" * 100000'
    assert_output --partial "longer than 16384 bytes"
    run -0 say 'b"{\"protocol\": 1, \"command\": \"dance\"}\n"'
    assert_output --partial "no such command"
    run -0 say 'b"{\"protocol\": 1, \"command\": \"fault-add\", \"errno\": 13}\n"'
    assert_output --partial "makes no sense"
    echo served >"$MNT/f"
}

@test "a stalled request is dropped, and holds nobody up" {
    say 'b"{"' >answer 3>&- &
    echo served >"$MNT/f"
    assert_equal "$(status_of .used_bytes)" 4096
    wait $!
    grep -q "within 5 seconds" answer
}

@test "when memory runs out, new things are refused and the mount carries on" {
    if [[ $SANITIZED == yes ]]; then
        skip "ASan reserves its memory at the start, so a limit does not reach it"
    fi
    echo kept >"$MNT/kept"
    prlimit --pid "$DAEMON" --as=$(($(awk '/^VmSize/ { print $2 }' "/proc/$DAEMON/status") * 1024 + 6000000)):
    run -1 dd if=/dev/zero of="$MNT/big" bs=1M count=500
    assert_output --regexp "No space left|Cannot allocate"
    run -1 python3 -c "
import os
for i in range(1000000): os.mkdir('$MNT/%0200d' % i)"
    assert_output --regexp "No space left|Cannot allocate"
    assert_equal "$(<"$MNT/kept")" kept
    timeout 60 find "$MNT" -mindepth 1 -delete
    echo again >"$MNT/f"
}

# SEED and ROUNDS in the environment make other, and longer, runs of these two.
@test "the daemon survives damaged requests" {
    run -0 python3 -B "$SOURCE/tests/programs/fuzz_daemon.py" "$MNT" "${SEED:-1}" "${ROUNDS:-1000}"
}

@test "the commands survive damaged replies and events" {
    mkdir mock
    run -0 python3 -B "$SOURCE/tests/programs/fuzz_client.py" mock "${SEED:-1}" "${ROUNDS:-48}"
}
