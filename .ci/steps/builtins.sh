# Every built-in calculus gives its expected verdicts at the default budget.
"$COUNTERLEMMA" check | tail -n 1
