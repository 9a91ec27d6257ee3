# All Python passes ruff, and all but the tests passes mypy.
python3 -c 'import ensurepip' 2>/dev/null || install_debian python3 python3-venv
tools=target/python-tools
if [ ! -x "$tools/bin/mypy" ]; then
  python3 -m venv --clear "$tools"
  "$tools/bin/pip" install --quiet --disable-pip-version-check 'ruff>=0.6,<1' 'mypy>=1.11,<2'
fi

mapfile -t files < <(find . -name '*.py' -not -path '*/target/*' -not -path './.git/*' | sort)
"$tools/bin/ruff" check --no-cache --target-version py311 --line-length 120 --select E,F,W,B,UP,ANN --ignore ANN401 "${files[@]}"

# Each folder is a program of its own, and two may have a module of one name.
printf '%s\n' "${files[@]}" | grep -v '^\./tests/' | xargs dirname | sort -u | while read -r folder; do
  "$tools/bin/mypy" --strict --cache-dir "$tools/cache" "$folder"/*.py
done
