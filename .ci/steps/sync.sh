# A file reaches the disk before it takes its name. Only the system calls can show that.
[ "$(uname)" = Linux ] || exit 0
install_debian strace
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
strace -o "$work/calls" -e trace=fsync,/rename "$COUNTERLEMMA" list --output "$work/list.json"
test "$(grep -oE '^(fsync|rename)' "$work/calls" | xargs)" = "fsync rename fsync"
echo "the file is synced, renamed, and its folder synced"
