// Finds the schedule in what was pasted from a crontab, a .env or YAML file, a program or a message.
import { plainCharacters, unquoted } from './pasted-text.js';

export interface CronLine {
  /** What stands where the fields should, in lower case. */
  readonly words: readonly string[];
  /** From a `CRON_TZ=` or `TZ=` in front. */
  readonly timeZone: string | undefined;
  /** It was written as `cron(…)`. */
  readonly isCall: boolean;
  /** How many lines hold more than a comment or a zone. */
  readonly lineCount: number;
}

/** After a name or a number, `#2` with nothing behind it may be meant as "the second", so it stays to be refused. */
const COMMENT = /(?:^|(?<=[\s*"'`]))(?:#|\/\/)(?<!\w #(?=[1-5lL]\s*$)).*/gm;
const FENCE = /^```\w*\n([^]*)```$/;
/** As in `export BACKUP_CRON=`, `- cron:` or `"schedule":`. With more lines after it, it is some other setting. */
const LABEL = /^(?:export |- )?"?(?!(?:CRON_)?TZ\b)[a-z_][\w.]*"? ?[=:] ?(?!.*\n)/i;
const ZONE = /^(?:export )?(?:CRON_)?TZ ?= ?([^\s\d]\S*)\s+/i;
/** Lines of a crontab that have no bearing on when it fires. */
const SETTING = /^ ?(?:SHELL|PATH|HOME|MAILTO|MAILFROM) ?=.*/gm;

export function readCronLine(text: string): CronLine {
  const plain = plainCharacters(text).replace(/\r\n?/g, '\n');
  const bare = (FENCE.exec(plain)?.[1] ?? plain).replace(COMMENT, '').replace(SETTING, '').trim();
  const value = unquoted((LABEL.test(bare) ? bare : unquoted(bare)).replace(LABEL, ''));
  const [zoneText = '', timeZone] = ZONE.exec(value) ?? [];
  const schedule = unquoted(value.slice(zoneText.length));
  const argument = /^cron ?\(([^]*)\);?$/i.exec(schedule)?.[1].trim();
  const fields = unquoted(argument ?? schedule);
  const joined = fields.replace(/ , ?| [-/] |[,-] | -(?=\d|[a-z]{3})/gi, (mark) => mark.trim());
  return {
    words: joined.toLowerCase().match(/\S+/g) ?? [],
    timeZone,
    isCall: argument !== undefined,
    lineCount: fields.split('\n').filter((line) => line.trim() !== '').length,
  };
}
