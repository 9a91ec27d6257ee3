# The packages hold all that a build needs: a binary installed from them works in an empty folder.
# With ALL_INSTALLS=1, which takes minutes, also from a git URL and as another crate's dependency.
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Other crates are built already, in the shared directory. Ours need not be fast here.
export CARGO_BUILD_BUILD_DIR=$root/target CARGO_TARGET_DIR=$work
quick=()
patches=()

CARGO_BUILD_BUILD_DIR=$work cargo package --quiet --workspace --no-verify --allow-dirty
for archive in "$work"/package/*.crate; do
  folder=$work/$(basename "$archive" .crate)
  tar -xzf "$archive" -C "$work"
  test -s "$folder/LICENSE-MIT" -a -s "$folder/LICENSE-APACHE"
  name=$(basename "${folder%-*}")
  quick+=(--config "profile.dev.package.$name.opt-level=0" --config "profile.dev.package.$name.incremental=false")
  if [ "$name" = counterlemma ]; then main=$folder; else patches+=(--config "patch.crates-io.$name.path='$folder'"); fi
done

works() {
  mkdir "$work/empty"
  (cd "$work/empty" && "$1" check stlc --tests 100 --also report.html | tail -n 1 && test -s report.html)
  rm -r "$work/empty"
}

cd "$work"
# The packaged lock file expects our crates in a registry. The workspace's has the same versions of the others.
cp "$root/Cargo.lock" "$main"
cargo install --quiet --debug --locked --path "$main" --root from-packages "${quick[@]}" "${patches[@]}"
works "$work/from-packages/bin/counterlemma"
[ "${ALL_INSTALLS:-}" = 1 ] || exit 0

cargo install --quiet --debug --locked --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" counterlemma --root from-git "${quick[@]}"
works "$work/from-git/bin/counterlemma"

cargo new --quiet --vcs none outside
cd outside
echo "counterlemma = { path = '$main' }" >>Cargo.toml
cp "$root/Cargo.lock" .
cat >src/main.rs <<'RUST'
use counterlemma::{Calculus, CheckOptions, Error};

fn main() -> Result<(), Error> {
    let stlc = Calculus::load("stlc")?;
    assert_eq!(stlc.run("type", r"\x:Bool. x")?, ["Bool -> Bool"]);
    assert!(stlc.check(&CheckOptions::new().tests(100))?.is_as_expected());
    println!("an outside crate can use the library");
    Ok(())
}
RUST
cargo run --quiet "${quick[@]}" "${patches[@]}"
