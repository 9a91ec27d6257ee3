# The rules of WebAssembly are sound, agree with the official scripts and with five engines, and find a planted bug.
install_debian wabt binaryen nodejs jq
install_python_tools
export PYTHONDONTWRITEBYTECODE=1
python=target/python-tools/bin/python
example=examples/wasm

# `invocation` runs whole modules, and some of those never stop.
"$COUNTERLEMMA" check wasm --tests 4000 --format json |
  jq -e '.calculi[0] | all(.lemmas[]; .verdict == "passed" and (.name == "invocation" or .unknown < 80)) and all(.coverage[]; .hits > 0)'

wast=("$python" "$example/wast.py" --counterlemma "$COUNTERLEMMA")
grep 'sample.wast: 7 agree, 2 disagree, 3 skipped' < <("${wast[@]}" tests/wasm/sample.wast)
suite=../shared/wasm
if [ -d "$suite" ]; then "${wast[@]}" "$suite"/*.wast; fi

"$python" benches/wasm/work.py "$COUNTERLEMMA" 1000

conform=("$COUNTERLEMMA" conform wasm --text wat --tests 250)
"${conform[@]}" -- "$python" "$example/with_wasmtime.py"
"${conform[@]}" -- node "$example/with_node.js"
"${conform[@]}" --op type,results --known "$example/known/wabt.txt" -- "$python" "$example/with_wabt.py"
"${conform[@]}" --op type,results --known "$example/known/binaryen.txt" -- "$python" "$example/with_binaryen.py"
"${conform[@]}" --op eval --known "$example/known/pywasm.txt" -- "$python" "$example/with_pywasm.py"

"$python" benches/wasm/planted.py "$COUNTERLEMMA" --only "other operands" --seconds 300 --no-baseline
