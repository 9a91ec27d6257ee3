# The README's command gives the expected verdicts, and uses every rule but one that nothing can reach.
report=$("$COUNTERLEMMA" check)
tail -n 1 <<<"$report"
test "$(grep -A1 ' of .* rules covered' <<<"$report" | tail -n +2)" = "  No well-typed term reached: compare.1"

# So do the fragments that are whole languages.
"$COUNTERLEMMA" check tapl/fullref tapl/fullpoly tapl/fsub --tests 2000 | tail -n 1
