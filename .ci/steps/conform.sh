# The example implementations agree with the rules, and bugs planted in them are found.
install_debian python3 ocaml-nox nodejs
export PYTHONDONTWRITEBYTECODE=1

"$COUNTERLEMMA" conform l1+repaired -- python3 examples/l1-python/l1.py
"$COUNTERLEMMA" conform l1+repaired --parens minimal --tests 750 -- python3 examples/l1-python/l1.py
"$COUNTERLEMMA" conform examples/l1-node/l1-node.rules --notation node --batch 250 --tests 2000 -- node

"$COUNTERLEMMA" conform tapl/fullref --notation tapl --tests 500 \
  --without tapl/numbers,tapl/typed-numbers,tapl/variants,tapl/variant-case,tapl/ascription \
  -- python3 examples/fullref-python/fullref.py {}

ocaml=(conform examples/l1-ocaml/l1-ocaml.rules --batch 250 --integer-bits 63 --tests 750)
"$COUNTERLEMMA" "${ocaml[@]}" --notation ocaml -- ocaml -w -a {}.ml
"$COUNTERLEMMA" "${ocaml[@]}" --notation ocaml-types --op type \
  --answer '^val it|^Error' --accept '^val it' --reject '^Error' -- ocaml -w -a -noprompt

# `cargo test` has built this.
for harness in proptest quickcheck; do
  target/debug/examples/l23rr-rust "$harness" --tests 2000
done

python3 tests/conform/planted.py "$COUNTERLEMMA" --seeds 1 --only "arithmetic: division"
python3 tests/conform/planted.py "$COUNTERLEMMA" --seeds 1 --only "fullref: p"
