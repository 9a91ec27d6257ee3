# The README's command gives the expected verdicts on one screen or two, and uses every rule but one
# that nothing can reach. It gives `wasm` too few tests for that.
install_debian jq
report=$(mktemp)
trap 'rm -f "$report"' EXIT
table=$("$COUNTERLEMMA" check --also "json=$report")
grep 'All as expected' <<<"$table"
test "$(wc -l <<<"$table")" -le 80
jq -e '[.calculi[].lemmas[] | .verdict == .expected] | length > 0 and all' "$report" >/dev/null
diff <(jq -r '.calculi[] | select(.name != "wasm") | .name + " " + (.coverage[] | select(.hits == 0).rule)' "$report") - <<<"l1 compare.1"

# The fragments that are whole languages give the expected verdicts too.
"$COUNTERLEMMA" check tapl/fullref tapl/fullpoly tapl/fsub --tests 2000 | tail -n 1
