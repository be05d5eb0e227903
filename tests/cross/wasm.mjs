// Converts standard input to standard output with the module of wasm.rs.
// Usage: node wasm.mjs MODULE LEVEL THREADS     where level 0 decompresses
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";

const [path, level, threads] = process.argv.slice(2);
const { memory, bytes, convert } = (await WebAssembly.instantiate(readFileSync(path))).instance.exports;

// A call may grow the memory, which makes earlier views of it empty.
function view(length) {
  const address = bytes(length);
  return new Uint8Array(memory.buffer, address, length);
}

const input = await buffer(process.stdin);
view(input.length).set(input);
process.stdout.write(view(convert(Number(level), Number(threads))));
