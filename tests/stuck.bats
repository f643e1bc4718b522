# The client while other processes, or daemons, cannot move.

load helper

setup() {
    setup_work
    mount_fs
}

teardown() {
    [[ -z ${DAEMON:-} ]] || kill -CONT "$DAEMON"
    # Those that wait for the other mount end when its daemon does.
    [[ -z ${OTHER:-} ]] || kill -KILL "$OTHER"
    stop_started
    [[ -z ${OTHER:-} ]] || fusermount3 -uz "$WORK/other"
    teardown_work
}

# A second mount, on $WORK/other, whose daemon is $OTHER.
mount_other() {
    mkdir other
    timeout 60 lastclosefs other 3>&-
    OTHER=$(timeout 60 lastclose status --json other | jq .daemon_pid)
}

# stick_in_exec COUNT: that many processes, each holding $MNT/held, wait in exec for a flush.
stick_in_exec() {
    mount_other
    start_python <<END
held, slow = os.open("mnt/held", os.O_CREAT), os.open("other/slow", os.O_CREAT)
os.set_inheritable(held, True)
os.kill($OTHER, signal.SIGSTOP)
while "stopped" not in open("/proc/$OTHER/status").read(): pass
for pid in [os.fork() or os.execv("/bin/true", ["true"]) for _ in range($1)]:
    while "State:\tS" not in open(f"/proc/{pid}/status").read(): pass
hold()
END
}

# A process that holds $MNT/held, and that /proc cannot show.
stick_in_memory() {
    mount_other
    # Mapping over a dirty page writes it back, with the address space locked.
    start_python <<END
import ctypes
held, slow = os.open("mnt/held", os.O_CREAT), os.open("other/slow", os.O_CREAT | os.O_RDWR)
os.ftruncate(slow, 4096)
page = mmap.mmap(slow, 4096)
address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
libc = ctypes.CDLL(None)
page[0], MAP_FIXED = 1, 0x10
os.kill($OTHER, signal.SIGSTOP)
while "stopped" not in open("/proc/$OTHER/status").read(): pass
print(flush=True)
libc.mmap(address, 4096, mmap.PROT_READ, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | MAP_FIXED, -1, None)
END
    await status_is "any(.skipped[]; .pid == $!)" true
}

# ends COMMAND...: it ends, and closes its output. Waiting half a second for each of 200 processes
# in turn would take longer than this allows.
ends() {
    # shellcheck disable=SC2016
    timeout 60 bash -c 'set -o pipefail; "$@" 2>&1 | cat' bash "$@" 3>&-
}

# Linux 6 keeps /proc out while exec closes descriptors, and Linux 7 does not.
@test "status names or sees each of 200 processes that are stuck in exec, and sees the others" {
    stick_in_exec 200
    start_python <<<'fd = os.open("mnt/late", os.O_CREAT); hold()'
    run -0 ends lastclose status --json mnt
    assert [ "$(jq '[.skipped[], (.inodes[] | select(.name == "held").holders[]) | .pid] | unique | length' <<<"$output")" -gt 200 ]
    assert_equal "$(jq '.inodes[] | select(.name == "late").holders[].pid' <<<"$output")" "$!"
}

@test "watch, audit and a recorded lesson go on beside a stuck process" {
    stick_in_memory
    terminal "lastclose watch mnt"
    screen_shows 'Skipped [0-9]+ process'
    term send-keys q
    screen_shows "ended with 0"
    run -0 ends lastclose audit -- true
    run -0 ends lastclose lesson --html page.html last-close
}

@test "a process whose memory is locked by a stopped mount is skipped" {
    stick_in_memory
    run -0 ends lastclose status mnt
    assert_line --partial "no visible holder: a skipped process"
    assert_line --regexp '^Skipped [0-9]+ process(es)? stuck in exec or on a mount: '
    ends lastclose status --dot mnt | dot -Tsvg | grep -q Skipped
}

@test "a stopped daemon is named, for any path in its mount" {
    mkdir mnt/d
    kill -STOP "$DAEMON"
    # A second lookup of one name waits for the first, and not even SIGKILL ends that wait.
    start stat mnt/d/absent
    await grep -q '^State:.[SD]' "/proc/$!/status"
    for path in mnt mnt/d/absent mnt/other/deeper; do
        run -2 ends lastclose status "$path"
        assert_output "lastclose: $MNT: its daemon is stopped, and does not answer; to go on: kill -CONT $DAEMON"
    done
    refused "its daemon is stopped" lastclose trace mnt
    refused "its daemon is stopped" lastclose fault add mnt/ --path f
}

@test "stopped daemons of earlier mounts do not shadow a new one" {
    local earlier device same=0 round
    # Any other mount on the machine may take the device number first.
    for ((round = 0; round < 40 && same < 3; round++)); do
        earlier=$DAEMON device=$(stat -c %d mnt)
        STARTED+=("$earlier")
        kill -STOP "$earlier"
        if ((EUID == 0)); then umount -c "$MNT"; else fusermount3 -u "$MNT"; fi
        BACKEND='' mount_fs
        [[ $(stat -c %d mnt) != "$device" ]] || same=$((same + 1))
        assert_equal "$(ends lastclose status --json mnt | jq .daemon_pid)" "$DAEMON"
    done
    assert [ "$same" -gt 0 ]
}
