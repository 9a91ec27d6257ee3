# Definitions from public research repositories, where they are at hand: each loads with all its rules or a
# note for those that it lacks, and a rule that is broken in it is refuted.
research=../shared/ott/research
[ -d "$research" ] || exit 0
install_debian ott-tools
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r --no-preserve=mode "$research"/* "$work"
cp examples/ott/research/metalib.rules "$work/metalib"
cp examples/ott/research/qualitative.rules "$work/graded-haskell"
cp examples/ott/research/semantics-and-types.rules "$work/pl-semantics-and-types"
# Conversion makes one of them take minutes, so that is left to ALL_BREAKS=1.
breaks=$work/breaks.tsv
awk -v all="${ALL_BREAKS:-}" 'all || !/^graded-haskell/' tests/ott/research-breaks.tsv >"$breaks"
cd "$work"

tail -n +2 definitions.tsv | while IFS=$'\t' read -r repository files; do
  # shellcheck disable=SC2086
  theirs=$(ott -colour false -merge true $files 2>/dev/null | sed -n 's/^Definition rules: *\([0-9]*\) good.*/\1/p')
  "$COUNTERLEMMA" show "${files// /,}" >shown 2>/dev/null
  ours=$(grep -cE '^ +-{3,} [^ ]|rule `.*` is set aside' shown)
  echo "$ours rules, and Ott counts $theirs: $repository"
  [ "$ours" = "$theirs" ]
done

# Unbroken, each lemma passes. Broken, it is refuted.
tail -n +2 "$breaks" | cut -f 1,3 | sort -u | while IFS=$'\t' read -r calculus lemma; do
  "$COUNTERLEMMA" check "$calculus" --lemma "$lemma" --tests 100 2>/dev/null | tail -n 1
done
tail -n +2 "$breaks" | while IFS=$'\t' read -r calculus file lemma right wrong; do
  path=$(dirname "$calculus")/$file
  text=$(<"$path")
  echo "${text/"$right"/"$wrong"}" >"$path"
  status=0
  "$COUNTERLEMMA" check "$calculus" --lemma "$lemma" >report 2>/dev/null || status=$?
  echo "$lemma gives status $status in $calculus, with $wrong"
  [ "$status" -eq 1 ]
  echo "$text" >"$path"
done
