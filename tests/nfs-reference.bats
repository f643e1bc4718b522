# -o semantics=nfs against what real NFS answered. fixtures/nfs/README.md says how that was got.
# NFS_SEEDS=30 runs every sequence that was recorded.

load helper

ANSWERS=$SOURCE/tests/fixtures/nfs

# same_as_nfs SEEDS [IMAGE]
same_as_nfs() {
    UNTRACED=1 mount_fs "semantics=nfs,size=1M" "${2:-}"
    mkdir answers
    timeout 100 bash "$SOURCE/tests/programs/nfs_answers.bash" "$MNT" "$1" answers
    diff "$ANSWERS/sequence-1.txt" answers/sequence-1.txt
    diff <(head -n "$1" "$ANSWERS/sequences.txt") answers/sequences.txt
    # Where the kernel checks permissions, every path through a removed directory is stale.
    if ((EUID == 0)); then
        diff "$ANSWERS/probes.txt" answers/probes.txt
    else
        diff <(sed -E '/^N5.*(\.\.| x|fchdir):/s/:.*/: ESTALE/' "$ANSWERS/probes.txt") answers/probes.txt
    fi
}

@test "random calls and fixed probes give NFS's answers, in memory" {
    same_as_nfs "${NFS_SEEDS:-4}"
}

@test "random calls and fixed probes give NFS's answers, on an image" {
    same_as_nfs "${NFS_SEEDS:-1}" image
}

@test "check gives NFS's verdicts, but for the differences in the manual" {
    local names
    UNTRACED=1 mount_fs semantics=nfs,size=48M
    # Those that repeat a race take seconds.
    grep -vE '^(space-back-at-.*exit|.*-goes-at-last-close|rename-is-atomic|.*-races-.*|unlink-.*-listing) ' \
        "$ANSWERS/check.txt" >wanted
    sed -i -E '/xattr unsupported$| late$/s/ .*/ pass/' wanted
    if ((EUID == 0)); then
        sed -i '/^cannot-be-named-again /s/fail$/pass/' wanted
    else
        sed -i -E '/^removed-directory-(takes-nothing|fchdir) /s/pass$/fail/' wanted
    fi
    mapfile -t names < <(cut -d' ' -f1 wanted)
    run -1 timeout 100 lastclose check --timeout 60 --json "$MNT" "${names[@]}"
    diff wanted <(jq -r '.results[] | "\(.name) \(.verdict)"' <<<"$output")
}
