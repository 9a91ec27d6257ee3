# The library builds with no feature, and then needs neither the command line's crates nor a test framework.
cargo check --quiet --package counterlemma --no-default-features
crates=$(cargo tree --quiet --package counterlemma --no-default-features --edges normal --prefix none | cut -d' ' -f1 | sort -u)
if grep -xE 'clap|indicatif|lsp-types|minijinja|proptest|quick-junit|quickcheck|signal-hook' <<<"$crates"; then exit 1; fi
echo "the lean library has $(wc -l <<<"$crates") crates"
