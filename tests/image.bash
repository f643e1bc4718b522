# What the tests of images share.

crash() {
    kill -KILL "$DAEMON"
    wait "$DAEMON" || true
    DAEMON=
    exec 5>&-
    fusermount3 -u "$MNT"
}

# refused_untouched TEXT FILE
refused_untouched() {
    local before
    before=$(cksum "$2"*)
    refused "$1" lastclosefs "$2" "$MNT"
    assert_equal "$(cksum "$2"*)" "$before"
}

# put FILE: writes standard input to it, and syncs.
put() {
    timeout 60 dd of="$1" bs=1M iflag=fullblock conv=fsync status=none
}

# Unmounts, and fails unless the daemon then exits with 1.
unmount_with_loss() {
    local status=0
    fusermount3 -u "$MNT"
    wait "$DAEMON" || status=$?
    DAEMON=
    assert_equal "$status" 1
}
