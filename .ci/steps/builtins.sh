# Every built-in calculus gives its expected verdicts under the README's command.
"$COUNTERLEMMA" check | tail -n 1
