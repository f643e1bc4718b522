# nfs_answers.bash DIRECTORY SEEDS OUTPUT [pause]: runs nfs-sequence for each seed, and the probes,
# in an empty directory on a small filesystem. Their answers are left in the folder OUTPUT.
set -euo pipefail

for ((seed = 1; seed <= $2; seed++)); do
    mkdir "$1/$seed"
    nfs-sequence "$1/$seed" "$seed" 400 "${@:4}" >"$3/sequence-$seed.txt"
    rm -r "${1:?}/$seed"
    echo "seed $seed: $(cksum <"$3/sequence-$seed.txt")"
done >"$3/sequences.txt"
python3 "$(dirname "$0")/nfs_probes.py" "$1" >"$3/probes.txt"
