// What the chaos test's tasks carry there and back: values of every size, which say whose they are.
const { transfer } = require('taskloom');

/** How many in a thousand tasks carry each. The rest carry nothing. */
const CARGOES = [
  [30, (index, size) => Buffer.alloc(size % 60_000, `${index} `)],
  [200, (index, size) => ({ index, note: `${index} é`.padEnd(size % 200, '.') })],
  [60, (index, size) => `${index} 日本`.padEnd(size % 20_000, `${index}`)],
  [20, (index, size) => Array.from({ length: size % 100 }, (_, row) => ({ index, [`k${row % 9}`]: new Date(row) }))],
  [4, (index, size) => `${index} `.padEnd(size % 250_000, `${index}`)],
  [1, (index, size) => new Int32Array(70_000 + (size % 50_000)).fill(index)],
  [5, (index) => new RegExp(`task ${index}`)],
  [3, (index) => Int32Array.of(index), 'moves'],
];

/** The roll for a cargo of which a few dozen fill a ring. */
exports.HEAVY = 0;

/** `roll` is below 1,000. The same numbers give an equal value. */
exports.cargoOf = (index, roll, size) => {
  const [, make, moves] = CARGOES.find(([odds]) => (roll -= odds) < 0) ?? [];
  const cargo = make?.(index, size);
  return moves ? transfer(cargo, [cargo.buffer]) : cargo;
};
