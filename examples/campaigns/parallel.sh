#!/usr/bin/env bash
# Runs a check as shards under GNU parallel, and merges their reports.
#
#   parallel.sh DIRECTORY SHARDS CALCULUS [OPTION...]
#   parallel.sh campaign 8 my.rules --tests 10000000
#
# Run it again after an interruption, and each shard goes on from its checkpoint. To use several
# machines that share this directory, set PARALLEL="--sshloginfile hosts --workdir .".
set -euo pipefail

directory=$1 shards=$2
shift 2
counterlemma=${COUNTERLEMMA:-counterlemma}
mkdir -p "$directory"
rm -f "$directory"/shard-*.json

# A shard that finds a counterexample exits with 1. The merge decides, and names any shard that died.
seq "$shards" | parallel --quote "$counterlemma" check "$@" --jobs 1 --shard "{}/$shards" \
  --checkpoint "$directory/shard-{}.checkpoint" --output "$directory/shard-{}.json" || true

"$counterlemma" merge "$directory"/shard-*.json --also "$directory/report.json" --also "$directory/report.html"
