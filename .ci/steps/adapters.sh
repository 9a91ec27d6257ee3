# Each program that `new --adapter` writes speaks the protocol, and has a case for each term that it gets.
install_debian python3 ocaml-nox nodejs
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

try() {
  local calculus=$1 language=$2 status=0
  shift 2
  rm -f adapter*
  "$COUNTERLEMMA" new --adapter "$language" "$calculus"
  if [ "$language" = rust ]; then rustc --edition 2021 -D warnings adapter.rs; fi
  "$COUNTERLEMMA" conform "$calculus" --tests 250 --format json -- "$@" >report.json || status=$?
  # Status 3: every request was skipped, as nothing is filled in yet.
  [ "$status" = 3 ] && grep -qE '"eval of [A-Z]' report.json
}

for calculus in l1+repaired tapl/fullref; do
  try "$calculus" python python3 adapter.py
  try "$calculus" node node adapter.js
  try "$calculus" ocaml ocaml adapter.ml
  try "$calculus" rust ./adapter
  # GHC is too large to install for this.
  if command -v runghc >/dev/null; then try "$calculus" haskell runghc adapter.hs; fi
done
