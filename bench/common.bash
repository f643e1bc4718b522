# What the benchmarks share: places to work, mounts that are really there, and cleaning up.

PATH=${BUILD:-$PWD/build}:${BUILD:-$PWD/build}/bench-programs:$PATH:/usr/sbin:/sbin
DISK=$(mktemp -d "${TMPDIR:-/tmp}/lastclose-bench.XXXXXX") # mount points and images
MEMORY=$(mktemp -d /dev/shm/lastclose-bench.XXXXXX)

die() {
    echo "bench: $*" >&2
    exit 2
}

clean_up() {
    local point
    for point in "$DISK"/*/; do fusermount3 -uzq "$point" || true; done
    wait
    rm -rf --one-file-system "$DISK" "$MEMORY"
}
trap clean_up EXIT

# mount_as NAME COMMAND: sh runs it, with a directory on tmpfs as $1 and the mount point as $2.
mount_as() {
    local point=$DISK/$1 deadline=$((SECONDS + 20))
    mkdir -p "$point" "$MEMORY/$1"
    sh -c "$2" sh "$MEMORY/$1" "$point" >"$point.log" 2>&1 &
    until [[ $(findmnt -no FSTYPE "$point") == fuse* ]]; do
        ((SECONDS < deadline)) || die "$1 did not mount: $(cat "$point.log")"
        sleep 0.05
    done
}

# within DIRECTORY WORKLOAD...
within() {
    (cd "$1" && timeout 600 workload "${@:2}") || die "${*:2} failed in $1"
}

# Reads "KEY... VALUE" lines, and prints the median for each key, in the order of first appearance.
medians() {
    awk '{ value = $NF; $NF = ""; if (!n[$0]++) keys[++count] = $0
           for (i = n[$0]; i > 1 && v[$0, i - 1] + 0 > value + 0; i--) v[$0, i] = v[$0, i - 1]
           v[$0, i] = value }
         END { for (k = 1; k <= count; k++) print keys[k] v[keys[k], int((n[keys[k]] + 1) / 2)] }'
}
