# Neovim, set up as the manual says, gets mistakes and counterexamples. The VS Code extension packs.
install_debian neovim unzip
command -v npm >/dev/null || install_debian npm
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cp "$root/tests/editor/numbers.rules" "règles λ.rules"
PATH=$(dirname "$COUNTERLEMMA"):$PATH XDG_CACHE_HOME=$work XDG_STATE_HOME=$work LC_ALL=C.UTF-8 timeout 300 \
  nvim --headless -n -i NONE -u "$root/editors/neovim/counterlemma.lua" -S "$root/tests/editor/neovim.lua" </dev/null

cp "$root"/editors/vscode/*.{js,json} .
npm ci --silent --ignore-scripts --no-audit --no-fund
npm run --silent package >log 2>&1 || { cat log; exit 1; }
unzip -q ./*.vsix -d packed
# Every file that the manifest names is there.
grep -o '"\./[^"]*"' package.json | xargs -I FILE test -s packed/extension/FILE
echo "packed" ./*.vsix
