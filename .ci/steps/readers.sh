# Other people's programs read every command's report: a JSON Schema validator, libxml2, GitHub's Markdown
# parser and Graphviz.
install_debian python3-jsonschema libxml2-utils cmark-gfm graphviz
schemas=$PWD/schemas
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp tests/formats/fixtures/* "$work"
cd "$work"

# Each of these finds something, and so exits with 1.
search() {
  local status=0
  "$COUNTERLEMMA" "$1" --output "$1.json" --also "$1.xml" --also "$1.md" "${@:2}" || status=$?
  [ "$status" -eq 1 ]
  xmllint --xpath '//testcase/failure' "$1.xml" >/dev/null
  cmark-gfm --unsafe --extension table "$1.md" >"$1.html"
  grep -q '<td>❌</td>' "$1.html"
  if grep -q '<script' "$1.html"; then exit 1; fi
}
search check mixed.rules hostile.rules --tests 100
search conform stlc --tests 20 -- sh hostile-adapter.sh
search diff stlc stlc+lazy --tests 200
search mutate mixed.rules --tests 100
"$COUNTERLEMMA" run stlc eval '(\x:Bool. x) true' --derivation --trace --output run.json
"$COUNTERLEMMA" run untyped eval '(\x. x x) (\y. y y)' --graph --output graph.json --also graph.dot || [ $? -eq 1 ]
/usr/bin/python3 -W ignore -m jsonschema --instance graph.json "$schemas/run.schema.json"
dot -Tsvg graph.dot | grep -F '>(\x. x x) (\y. y y)<' >/dev/null
"$COUNTERLEMMA" generate stlc --output generate.json
"$COUNTERLEMMA" list --output list.json
"$COUNTERLEMMA" show stlc --output show.json

for schema in "$schemas"/*.schema.json; do
  /usr/bin/python3 -W ignore -m jsonschema --instance "$(basename "$schema" .schema.json).json" "$schema"
done
echo "$(find "$schemas" -name '*.json' | wc -l) schemas fit their reports"
