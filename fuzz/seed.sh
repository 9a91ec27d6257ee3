#!/usr/bin/env bash
# Fills fuzz/corpus from the built-in calculi. $COUNTERLEMMA is the binary to ask.
set -euo pipefail
counterlemma=$(realpath "${COUNTERLEMMA:-$(command -v counterlemma)}")
cd "$(dirname "$0")"
mkdir -p corpus/{calculi,ott,rule_file,term}
find ../tests ../examples -name '*.ott' -exec cp {} corpus/ott \;
export LC_ALL=C

for path in ../calculi/*.rules; do
  name=$(basename "$path" .rules)
  "$counterlemma" show "$name" --output "corpus/calculi/$name.rules"
  # Variants are left out, because the target skips any file that says `extends`.
  sed '/^variant/,$d' "corpus/calculi/$name.rules" | grep -v '^ *#' >"corpus/rule_file/$name.rules"
done

index=0
for path in corpus/calculi/*.rules; do
  "$counterlemma" generate "$path" --count 20 --size 12 | while read -r term; do
    printf "\\x$(printf %02x $index)%s" "$term" >"corpus/term/$index-$(cksum <<<"$term" | cut -d' ' -f1)"
  done
  index=$((index + 1))
done
