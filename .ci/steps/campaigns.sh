# Shards under GNU parallel, and runs killed at random moments, give the report of one unbroken run.
install_debian parallel jq
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
search=(lambda-i --lemma progress --lemma preservation-big --tests 6000)

verdicts() { jq '[.calculi[].lemmas[] | del(.seconds)]' "$1"; }
timeless() { jq 'del(.. | .seconds?)' "$1"; }

start=$(date +%s%N)
"$COUNTERLEMMA" check "${search[@]}" --output "$work/whole.json"
milliseconds=$((($(date +%s%N) - start) / 1000000))

examples/campaigns/parallel.sh "$work/parallel" 4 "${search[@]}" | tail -n 1
diff <(verdicts "$work/whole.json") <(verdicts "$work/parallel/report.json")

# A run that ends before its kill is checked too, but does not count.
kills=0
while ((kills < 20)); do
  rm -f "$work/state" "$work/resumed.json"
  "$COUNTERLEMMA" check "${search[@]}" --checkpoint "$work/state" >/dev/null &
  sleep "$((RANDOM * milliseconds / 32768))e-3"
  kill -KILL $! 2>/dev/null || true
  wait $! 2>/dev/null || kills=$((kills + 1))
  "$COUNTERLEMMA" check "${search[@]}" --checkpoint "$work/state" --output "$work/resumed.json" 2>/dev/null
  diff <(timeless "$work/whole.json") <(timeless "$work/resumed.json")
done
echo "$kills runs were killed, and each resumed to the same report"
