// Node's engine, V8, behind the protocol. WABT's `wat2wasm` only turns the text into a binary.
"use strict";
const { spawnSync } = require("node:child_process");
const readline = require("node:readline");

const PAGE = 65536;
// A module may ask for 4 GiB, and an engine may refuse that.
const MOST_PAGES = 256;
// `wat2wasm` reads an index modulo 2^32, so the engine would see another module.
const INDICES = /\b(?:local\.\w+|global\.\w+|br|br_if|br_table|call)((?: +\d+)+)/g;
const hasHugeIndex = (text) =>
  [...text.matchAll(INDICES)].some(([, indices]) => indices.split(" ").some((index) => Number(index) >= 2 ** 32));

let last = { text: null, binary: null };

function assemble(text) {
  if (last.text !== text) {
    const done = spawnSync("wat2wasm", ["-", "--no-check", "--output=-"], { input: text });
    if (done.error) throw done.error;
    last = { text, binary: done.status === 0 ? done.stdout : null };
  }
  return last.binary;
}

const typeOf = (tree) => tree.node.toLowerCase();
const listed = (items) => `[${items.join(", ")}]`;
const value = (type, number) => `${type}.const ${BigInt.asUintN(Number(type.slice(1)), BigInt(number))}`;

function call(exported, [parameters, results]) {
  try {
    const found = exported(...parameters.map((each) => (typeOf(each) === "i64" ? 0n : 0)));
    return listed(results.map((each, at) => value(typeOf(each), results.length > 1 ? found[at] : found)));
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) return "[trap]";
    throw error;
  }
}

function nonzeroBytes(buffer) {
  const [words, bytes, found] = [new Uint32Array(buffer), new Uint8Array(buffer), []];
  for (let word = 0; word < words.length; word++) {
    for (let at = 4 * word; words[word] !== 0 && at < 4 * word + 4; at++) {
      if (bytes[at] !== 0) found.push(`${at} |-> ${bytes[at]}`);
    }
  }
  return found;
}

function reply({ op, text, ast }) {
  if (hasHugeIndex(text)) return { skip: "an index does not fit in the binary format" };
  const [binary, [functions, globals, { args: limits }]] = [assemble(text), ast.args];
  if (op === "type") return { result: binary !== null && WebAssembly.validate(binary) ? "valid" : null };
  if (limits[text.includes("memory.grow") ? 1 : 0] > MOST_PAGES) {
    return { skip: `the memory may have over ${MOST_PAGES} pages` };
  }
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary));
  const results = listed(functions.map((each, at) => call(exports[`f${at}`], each.args[0].args)));
  if (op === "results") return { result: results };
  const global = ({ args: [kind] }, at) => {
    const type = typeOf(kind.args[0]);
    return `global (${kind.node === "Mutable" ? "var" : "const"} ${type}) ${value(type, exports[`g${at}`].value)}`;
  };
  const buffer = exports.memory?.buffer ?? new ArrayBuffer(0);
  const size = exports.memory ? `memory ${buffer.byteLength / PAGE} ${limits[1]}` : "no memory";
  return { result: `${results}; ${listed(globals.map(global))}; ${size}; {${nonzeroBytes(buffer).join(", ")}}` };
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  console.log(JSON.stringify({ id: request.id, ...reply(request) }));
});
