# The HTML report and reduction graphs work in Chromium, wide and narrow. The checks are in tests/formats/browser.html.
install_debian chromium
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp tests/formats/browser.html tests/formats/fixtures/{hostile,anywhere}.rules "$work"
cd "$work"

"$COUNTERLEMMA" check lambda-i lambda-i+repaired --lemma progress --lemma preservation-chk --output variants.html
"$COUNTERLEMMA" check hostile.rules --output hostile.html || [ $? -eq 1 ]
"$COUNTERLEMMA" check anywhere.rules --tests 300 --output forks.html || [ $? -eq 1 ]
"$COUNTERLEMMA" run anywhere.rules eval '1 / tick' --graph --output small.html
"$COUNTERLEMMA" run anywhere.rules eval '(1+2) + (3+4) + ((5+6) + (7+8)) + (1+1) / tock' --graph --output large.html

flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
  --disable-component-update --disable-sync --host-resolver-rules='MAP * ~NOTFOUND'
  --user-data-dir="$work/profile" --allow-file-access-from-files --virtual-time-budget=60000)
# Chromium has no sandbox for root.
[ "$(id -u)" -ne 0 ] || flags+=(--no-sandbox)
timeout 300 chromium "${flags[@]}" --dump-dom "file://$work/browser.html" >dom 2>log || { cat log; exit 1; }
grep '^browser: ' dom
grep -qE '^browser: [1-9][0-9]* passed, 0 failed' dom
