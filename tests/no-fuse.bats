# The course where FUSE cannot be mounted, and on other filesystems.

load helper

# Both hide the FUSE device. The second also forbids namespaces, as a default container does.
no_fuse() {
    timeout 100 unshare -Urm sh -c 'mount --bind /dev/null /dev/fuse && exec "$@"' sh "$@"
}

no_mounts() {
    no_fuse sh -c 'echo 0 >/proc/sys/user/max_mnt_namespaces && exec "$@"' sh "$@"
}

@test "the demo runs on a private tmpfs, says so once, and shows the release but no flush" {
    run -0 no_fuse lastclose demo
    assert_line -n 0 "lastclose: cannot mount FUSE; using a private tmpfs, where flush is not seen"
    assert_line --partial "notes: orphan, 0 links, 1 open; df 1 MiB"
    assert_line --regexp '│ release free +notes: freed; df 0 B$'
    assert_equal "$(grep -c '│.*release' <<<"$output")" 1
    refute_line --regexp '│.*flush'
    assert [ "$(wc -l <<<"$output")" -le 24 ]
    run -0 no_fuse lastclose lesson full-disk
    assert_output --partial ENOSPC
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "in a plain directory each lesson runs, or says what it needs" {
    # shellcheck disable=SC2016
    run -0 no_mounts sh -c 'for name in $(lastclose lesson --list | cut -d" " -f1); do
        lastclose lesson "$name" 2>&1 >/dev/null || echo "$name: $?"; done'
    assert_equal "$(grep -v '^lastclose: ' <<<"$output" | sort | xargs)" \
        "$(printf '%s: 2\n' close-can-fail close-is-not-fsync crash-orphan directory-not-empty \
            full-disk late-no-space local-and-nfs retried-close | xargs)"
    assert_equal "$(grep -c ' needs .*, and FUSE cannot be mounted: ' <<<"$output")" 8
    assert_line --partial "using a plain directory"
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "shell and quiz fall back too" {
    run -2 no_mounts lastclose shell <<<$'A: f = open x rw,create\nfault EIO\nA: close f'
    assert_line --partial "'fault' needs FUSE"
    assert_line --regexp '│ release +x: 1 link, 0 opens'
    run -1 --separate-stderr no_fuse lastclose quiz --json --seed 1 </dev/null
    assert_equal "$(jq .asked <<<"$output")" 8
    run -1 no_fuse lastclose quiz shared-offset </dev/null
    assert_line --partial "B  fd 4 (g) "
    refute_output --partial "g, g"
}

@test "--on holds a filesystem to release and free, and makes neither up" {
    make_reference
    cat >on.lesson <<'END'
A: f = open x rw,create
A: g = open x
A: link x y
A: unlink x
A: unlink y
events unlink
A: exit
events flush flush release release free
B: put z 4K
B: one two = socketpair
B: h = open z
B: sendfd one h
B: close h
events flush
B: unlink z
events unlink
B: close two
events release free
B: put w "x"
events create open write flush
END
    run -1 timeout 60 lastclose lesson --on "$REFERENCE" on.lesson
    assert_line "lastclose: on.lesson:20: wanted no event, got release"
    assert_line --regexp 'unlink +z: 0 links, opens unknown$'
    assert_equal "$(grep -c '│.*freed' <<<"$output")" 2
    assert_equal "$(ls -A "$REFERENCE")" ""
    refused "close-can-fail needs a lastclosefs of its own" lastclose lesson --on . close-can-fail
    refused "absent: cannot make a scratch folder" lastclose lesson --on absent last-close
    mount_fs
    run -0 timeout 60 lastclose lesson --on "$MNT" last-close
    assert_line --partial "flush release forget free"
}
