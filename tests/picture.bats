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
