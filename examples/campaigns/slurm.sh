#!/usr/bin/env bash
# Submits a check as a Slurm array, and a merge that waits for it.
#
#   slurm.sh DIRECTORY SHARDS CALCULUS [OPTION...]
#   slurm.sh campaign 64 my.rules --tests 1000000000
#
# DIRECTORY must be on a shared file system. A task that is pre-empted and requeued goes on from
# its checkpoint, as all do if you submit again after the time limit.
set -euo pipefail

directory=$1 shards=$2
shift 2
export COUNTERLEMMA=${COUNTERLEMMA:-counterlemma}
mkdir -p "$directory"

# Two minutes before the limit, SIGTERM has each task write its report so far.
array=$(sbatch --parsable --job-name=counterlemma --array="1-$shards" --cpus-per-task=4 --time=4:00:00 \
  --requeue --signal=B:TERM@120 --output="$directory/shard-%a.log" /dev/stdin "$directory" "$shards" "$@" <<'TASK'
#!/usr/bin/env bash
name=$1/shard-$SLURM_ARRAY_TASK_ID shards=$2
shift 2
exec "$COUNTERLEMMA" check "$@" --jobs "$SLURM_CPUS_PER_TASK" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
  --checkpoint "$name.checkpoint" --output "$name.json"
TASK
)

# `afterany`, since a task that finds a counterexample exits with 1.
sbatch --job-name=counterlemma-merge --dependency="afterany:${array%%;*}" --time=10 \
  --output="$directory/report.txt" /dev/stdin "$directory" <<'TASK'
#!/usr/bin/env bash
exec "$COUNTERLEMMA" merge "$1"/shard-*.json --also "$1/report.json" --also "$1/report.html"
TASK
