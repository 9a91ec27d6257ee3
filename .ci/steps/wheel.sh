# The wheel, installed in a fresh virtual environment, works in an empty folder with no Rust on the path.
python3 -c 'import ensurepip' 2>/dev/null || install_debian python3 python3-venv
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 -m venv "$work/venv"
pip=("$work/venv/bin/pip" --quiet --disable-pip-version-check)
"${pip[@]}" install --target "$work/tools" 'maturin>=1.8,<2'
# The crates that the tests built with other features are built again, and need not be fast here.
quick=(--config profile.dev.package.counterlemma-properties.opt-level=0)
CARGO_BUILD_BUILD_DIR=$PWD/target CARGO_TARGET_DIR=$work \
  "$work/tools/bin/maturin" build --quiet --profile dev --out "$work/dist" "${quick[@]}"
"${pip[@]}" install --no-index "$work"/dist/*.whl

mkdir "$work/empty"
cd "$work/empty"
env -i PATH="$work/venv/bin" counterlemma check --lemma unique-types --tests 100 | tail -n 1
