# Installs those of the named Debian packages that are missing.
install_debian() (
  local missing=() sudo=() package
  # Steps run side by side.
  exec 9>"${TMPDIR:-/tmp}/counterlemma-debian.lock" && flock 9
  for package in "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ "${#missing[@]}" -eq 0 ] && return
  [ "$(id -u)" -eq 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
)

# The linters, and the engines that the WebAssembly examples import. Their known differences go by these versions.
install_python_tools() (
  local tools=target/python-tools
  mkdir -p target && exec 8>"$tools.lock" && flock 8
  "$tools/bin/python" -c 'import mypy, pywasm, ruff, wasmtime' 2>/dev/null && return
  python3 -c 'import ensurepip' 2>/dev/null || install_debian python3 python3-venv
  python3 -m venv --clear "$tools"
  "$tools/bin/pip" install --quiet --disable-pip-version-check 'ruff>=0.6,<1' 'mypy>=1.11,<2' wasmtime==51.0.0 pywasm==2.2.3
)
