// Compiled a file at a time, a const enum of another file stays a lookup in an object, and that object, with all
// its names, would stay in users' bundles. This puts the numbers in, as a compiler that sees every file does.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';

/** The members of each const enum that one of `sources` exports, by the enum's name. */
export function readConstEnums(sources) {
  const enums = new Map();
  for (const source of sources) {
    for (const [, declaration, name] of readFileSync(source, 'utf8').matchAll(
      /^export (const enum (\w+) \{.*?^\})/gms,
    )) {
      if (enums.has(name)) throw new Error(`Two const enums are called ${name}. Rename the one in ${source}`);
      enums.set(name, new Function(`${transformSync(declaration, { loader: 'ts' }).code} return ${name};`)());
    }
  }
  return enums;
}

export function inlineConstEnums(code, enums) {
  const imported = [...code.matchAll(/^import \{(.*?)\}/gms)].flatMap(([, names]) =>
    names.split(',').map((name) => name.trim()),
  );
  return code.replace(/(?<![\w$.])([A-Z]\w*)\.(\w+)/g, (text, name, member) => {
    const value = imported.includes(name) ? enums.get(name)?.[member] : undefined;
    return Number.isInteger(value) ? `${value < 0 ? `(${value})` : value} /* ${member} */` : text;
  });
}
