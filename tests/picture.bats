# The picture's parts: what the daemon says of each inode, and the graph that DOT draws from it.

load helper

@test "each waiter is listed with its own inode, in the order of arrival" {
    mount_fs
    exec 5>"$MNT/f" 6>"$MNT/g" 7>"$MNT/h"
    flock 5 && flock 6 && flock 7
    local name pids=()
    for name in f g f; do
        start flock "$MNT/$name" true 5>&- 6>&- 7>&-
        pids+=("$!")
        await status_is '[.inodes[].waiters[]] | length' "${#pids[@]}"
    done
    assert_equal "$(status_of '[.inodes[] | [.waiters[].pid]]')" \
        "[[${pids[0]},${pids[2]}],[${pids[1]}],[]]"
}

# boxes_of COMMAND...: each node of its graph as Graphviz lays it out, as "NAME: LINE | LINE".
boxes_of() {
    timeout 60 "$@" >graph.dot
    dot -Tjson graph.dot | jq -r '.objects[] | select(.nodes == null)
        | .name + ": " + ([._ldraw_[]?.text // empty] | join(" | "))'
}

@test "an inode is titled by its number, and each of its names points at it" {
    mount_fs
    mkdir "$MNT/d" "$MNT/d/sub"
    start_python <<END
os.dup(os.open("$MNT/one", os.O_RDWR | os.O_CREAT))
os.link("$MNT/one", "$MNT/d/two")
os.open("$MNT/d", os.O_RDONLY)
os.open("$MNT", os.O_RDONLY)
os.open("$MNT/gone", os.O_RDWR | os.O_CREAT)
os.unlink("$MNT/gone")
hold()
END
    assert_equal "$(status_of '[.inodes[] | [.ino, .names[].path]] | sort')" \
        '[[1,"."],[2,"d"],[4,"one","d/two"],[5]]'
    run -0 boxes_of lastclose status --dot "$MNT"
    assert_line "inode4: inode 4, linked | 2 links, 1 open, 0 B"
    assert_line "inode5: inode 5, orphan | was called gone | 0 links, 1 open, 0 B"
    assert_line --regexp '^description.*: rw, offset 0 \| 2 references seen$'
    assert_line --regexp '^name.*: d/two$'
    refute_output --partial unknown
    assert_equal "$(grep -c 'inode4 -> name.*dir=back' graph.dot)" 2
}

@test "names after the sixteenth are shown as unknown" {
    mount_fs
    exec 5>"$MNT/f"
    for name in {1..19}; do ln "$MNT/f" "$MNT/$name"; done
    assert_equal "$(status_of '.inodes[] | [.nlink, (.names | length)]')" '[20,16]'
    run -0 boxes_of lastclose status --dot "$MNT"
    assert_line --regexp '^name.*: 4 unknown names$'
}

@test "a hidden name says what it was, and who removed it" {
    mount_fs semantics=nfs
    exec 5>"$MNT/log"
    rm "$MNT/log"
    run -0 boxes_of lastclose status --dot "$MNT"
    assert_line --regexp '^name0_0: \.nfs[0-9a-f]+ \| was log \| removed by rm\[[0-9]+\]$'
    refute_line --partial name0_1
}

@test "one inode number on two devices makes two nodes, and a thread's own table a table" {
    mount_fs
    mkdir other
    lastclosefs other 3>&-
    start_python <<END
import ctypes, threading
for point in "$MNT", "$WORK/other": os.open(point + "/f", os.O_RDWR | os.O_CREAT)
def own_table():
    assert ctypes.CDLL(None).unshare(0x400) == 0
    hold()
threading.Thread(target=own_table).start()
END
    local holder=$!
    run -0 boxes_of lastclose holders --dot --pid "$holder"
    stop_started
    timeout 60 lastclose unmount other
    assert_equal "$(grep -c ': inode 2, linked' <<<"$output")" 2
    assert_equal "$(grep -c "^process$holder" <<<"$output")" 2
}

@test "of a pipe's write ends, the one that keeps a reader waiting for ever stands out" {
    start_python <<END
near, far = os.pipe()
os.openpty() # which both read and write, and is no trap
os.dup2(far, 20)
os.close(far)
if os.fork() == 0:
    os.close(20)
    os.read(near, 1)
    os._exit(0)
os.close(near)
print(flush=True)
os.wait()
END
    local parent=$! pipe
    pipe=$(stat -Lc %i "/proc/$parent/fd/20")
    is_explained() {
        boxes_of lastclose holders --dot --pid "$parent" |
            grep -E ": pipe $pipe \| .* cannot see end of file \| until .*\[$parent\] closes fd 20$"
    }
    await is_explained
    assert_equal "$(grep -c penwidth graph.dot)" 2
    assert grep -q "process$parent:fd20:e -> .*penwidth" graph.dot
    refute grep -qE "inode${pipe}[_0-9]* -> name" graph.dot
}
