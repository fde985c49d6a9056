// bull-board puts an id in a path. Its router fails on "%", a browser drops "." and "..", and some words are routes of
// its own. So it is given a sign that looks like "%", and an invisible one before whatever else needs it.
const PERCENT = '\uff05';
const ESCAPE = '\u2060';
const RESERVED = /^(\.\.?|metrics|workers|retry|clean|rate-limit|default-job-options|job-data-schema|job-schedulers)$/i;

export function boardIdOf(id: string): string {
  const escaped = id.replace(/[\uff05\u2060]/g, `${ESCAPE}$&`).replaceAll('%', PERCENT);
  return RESERVED.test(id) ? ESCAPE + escaped : escaped;
}

export function idFromBoard(boardId: string): string {
  return boardId.replace(/\u2060(.)|\uff05/gs, (_, escaped?: string) => escaped ?? '%');
}
