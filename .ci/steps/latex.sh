# What `--format latex` writes compiles, whatever the rule file holds. mathpartir is in texlive-science.
install_debian texlive-science
hostile=$PWD/tests/formats/fixtures/hostile.rules
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for path in calculi/*.rules; do
  name=$(basename "$path" .rules)
  "$COUNTERLEMMA" show "$name" --format latex --output "$work/$name.tex"
done
cd "$work"
"$COUNTERLEMMA" show "$hostile" --output hostile.tex
"$COUNTERLEMMA" run "$hostile" step --derivation --trace --output hostile-step.tex \
  '::error::x <script> z </script> ]]> | \input ``` %0A & $ ^^5c ##[error] 語'
"$COUNTERLEMMA" run stlc-full type '(\r:{a:Nat, b:Bool}. if r.b then succ r.a else 0) {a=0, b=true}' \
  --derivation --trace --output wide.tex
"$COUNTERLEMMA" run tyarith type "$(printf 'succ %.0s' {1..25}) 0" --derivation --output tall.tex
grep -q 'T-Proj' wide.tex
grep -q 'mathcal{D}' tall.tex

for file in *.tex; do
  pdflatex -no-shell-escape -interaction=nonstopmode -halt-on-error "$file" >output || { tail -n 20 output; exit 1; }
  # TeX only warns of a symbol that it drops, or of rules that run off the page.
  if grep -E 'Missing character|Overfull .vbox' "${file%.tex}.log"; then exit 1; fi
done
echo "compiled $(find . -name '*.pdf' | wc -l) documents"
