// A thread module's importer has no file. Its default export is the thread module's namespace.
import { basename } from 'node:path';

const PREFIX = '\0taskloom:';

/** Ends with the file's name, for the sake of messages. */
export const importerOf = (file: string): string =>
  `${PREFIX}${Buffer.from(file).toString('hex')}/${basename(file).replace(/\W/g, '_')}`;

export const isImporter = (id: string | undefined): boolean => id?.startsWith(PREFIX) === true;

export function importerCode(id: string): string | undefined {
  if (!isImporter(id)) return undefined;
  const file = Buffer.from(id.slice(PREFIX.length).split('/')[0], 'hex').toString();
  return `import * as namespace from ${JSON.stringify(file)};\nexport default namespace;\n`;
}
