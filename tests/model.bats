# The core's unit tests, and random calls on a mount against the same calls on tmpfs.
# For a long run, raise MODEL_STEPS, and BATS_TEST_TIMEOUT with it.

load helper

# agrees_with_tmpfs MODE SEED. The tmpfs is a new one, so that its df is ours alone.
agrees_with_tmpfs() {
    local steps=${MODEL_STEPS:-3000} alone=(unshare --mount)
    ((EUID == 0)) || alone+=(--map-root-user)
    mkdir -p reference
    "${alone[@]}" sh -c "mount -t tmpfs -o huge=never tmpfs reference && cd reference &&
        model $1 $2 $steps" >wanted
    (cd "$MNT" && model "$1" "$2" "$steps") >got
    assert_equal "$(wc -l <got)" "$steps"
    assert_equal "$(diff wanted got | head)" ""
}

@test "the core's unit tests pass" {
    run -0 unit
    assert_output --partial "[  PASSED  ]"
}

@test "random file calls give tmpfs's results, contents, link counts and space" {
    mount_fs
    agrees_with_tmpfs files 1
}

@test "random record locks give tmpfs's results, and F_GETLK its holder" {
    UNTRACED=1 mount_fs
    agrees_with_tmpfs records 2
}

@test "random locks of all three kinds give tmpfs's results" {
    mount_fs
    agrees_with_tmpfs locks 3
}

@test "locks give tmpfs's results with writeback_cache too" {
    UNTRACED=1 mount_fs writeback_cache
    agrees_with_tmpfs locks 4
}
