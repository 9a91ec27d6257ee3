# All Python passes ruff, and all but the tests passes mypy.
install_python_tools
tools=target/python-tools

mapfile -t files < <(find . -name '*.py' -not -path '*/target/*' -not -path './.git/*' | sort)
"$tools/bin/ruff" check --no-cache --target-version py311 --line-length 120 --select E,F,W,B,UP,ANN --ignore ANN401 "${files[@]}"

# Each folder is a program of its own, and two may have a module of one name.
printf '%s\n' "${files[@]}" | grep -v '^\./tests/' | xargs dirname | sort -u | while read -r folder; do
  MYPYPATH=examples/wasm "$tools/bin/mypy" --strict --cache-dir "$tools/cache" "$folder"/*.py
done
