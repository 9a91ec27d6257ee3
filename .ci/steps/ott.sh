# The Ott front end against Ott itself: both must find the same number of rules.
install_debian ott-tools
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

same_count() {
  local theirs ours
  theirs=$(ott -colour false -merge true -signal_parse_errors true "$@" |
    sed -n 's/^Definition rules: *\([0-9]*\) good *0 bad/\1/p')
  ours=$("$COUNTERLEMMA" show "$(IFS=,; echo "$*")" | grep -cE '^ +-{3,} [^ ]')
  echo "$ours rules, and Ott counts $theirs: ${*##*/}"
  [ "$ours" = "$theirs" ]
}

for file in tests/ott/files/*.ott examples/ott/{references,intersections}.ott tests/ott/habits/*.ott; do same_count "$file"; done
same_count examples/ott/{functions,booleans}.ott

# Samples from the Ott distribution, where they are at hand.
samples=../shared/ott
[ -d "$samples" ] || exit 0
for file in "$samples"/*.ott; do same_count "$file"; done
cp "$samples"/tapl/*.ott examples/ott/tapl/*.rules "$scratch"
tapl() {
  local files=("${@/#/$scratch/}")
  same_count "${files[@]/%/.ott}"
}
# Between them these hold every fragment but let_alltt.ott, which is LaTeX.
tapl common bool nat tuples
tapl common arrow
tapl common common_typing arrow_typing bool bool_typing
tapl common common_index common_labels common_typing bool bool_typing nat nat_typing arrow_typing \
  basety unit seq ascribe let product sum fix tuple variant record
tapl common common_typing arrow_typing sub_arrow top common_labels common_index record sub_record
tapl common common_typing arrow_typing sub_arrow top bot inert
tapl common common_index common_labels common_typing record_with_explicit_types

"$COUNTERLEMMA" check --tests 500 "$samples/test10st.ott" "$scratch"/{tybool,fullsimple,rcdsub}.rules

sed "s/G |- t' : T1 /G |- t' : T3/" "$samples/test10st.ott" >"$scratch/broken.ott"
status=0
"$COUNTERLEMMA" check --tests 500 --lemma preservation "$scratch/broken.ott" >/dev/null || status=$?
[ "$status" -eq 1 ]
