// What chat programs, web pages, word processors and configuration files do to a short piece of text.

const ENTITIES: Readonly<Record<string, string>> = { nbsp: ' ', quot: '"', apos: "'", ast: '*', ndash: '-' };
const OPENING = /^(?:["'`‘-‟«»‹›]|<code>|[>•-] )+/;
/** The look back keeps a long run of quotes from being tried at each of its places. */
const CLOSING = /(?<!["'`‘-‟«»‹›])(?:["'`‘-‟«»‹›]+,?|<\/code>)?[;.]?$/;
const BRACKETED = /^(?:\(([^]*)\)|\*\*(\S[^]*)\*\*)$/;

/** Undoes wide forms, long dashes, ornate stars, invisible marks, HTML's entities and backslash escapes. */
export function plainCharacters(text: string): string {
  return text
    .replace(/&(?:#(\d{2,4}|x[\da-f]{2,4})|([a-z]{3,5}));/gi, (entity, code?: string, name?: string) =>
      code === undefined ? (ENTITIES[name!.toLowerCase()] ?? entity) : String.fromCharCode(Number(`0${code}`)),
    )
    .normalize('NFKC')
    .replace(/[\p{Cf}\ufe0f]/gu, '')
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .replace(/[∗⁎✱✲✳⋆]/g, '*')
    .replace(/、/g, ',')
    .replace(/\\[nrt]/g, ' ')
    .replace(/\\(?=[*?#/_"'-])/g, '')
    .replace(/[^\S\r\n]+/g, ' ')
    .trim();
}

/** Takes off the quotes, brackets or bullet round a text, and the mark that ended its sentence or its line of code. */
export function unquoted(text: string): string {
  const bare = text.replace(OPENING, '').replace(CLOSING, '');
  const [, inBrackets, inBold] = BRACKETED.exec(bare) ?? [];
  return (inBrackets ?? inBold ?? bare).trim();
}
