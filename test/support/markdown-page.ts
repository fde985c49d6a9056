export interface CodeBlock {
  language: string;
  /** The line of the page that holds the block's first line of code. */
  line: number;
  text: string;
  /** The name in a first line such as `// math.ts`. */
  fileName: string | undefined;
}

export interface Page {
  /** From the project's root, with forward slashes. */
  path: string;
  blocks: CodeBlock[];
  links: { line: number; target: string }[];
  anchors: Set<string>;
}

const LINK = /\]\(<?([^)\s>]+)>?(?:\s+"[^"]*")?\)|^\[[^\]^]+\]:\s+(\S+)|\s(?:src|href)="([^"]+)"/g;

/** The anchor that GitHub gives a heading. */
function slugOf(heading: string) {
  return heading
    .replace(/\[([^\]]*)\]\([^)]*\)/g, '$1')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, '')
    .replaceAll(' ', '-');
}

export function parsePage(path: string, markdown: string): Page {
  const page: Page = { path, blocks: [], links: [], anchors: new Set() };
  const lines = markdown.split(/\r?\n/);
  for (let index = 0; index < lines.length; index++) {
    const fence = /^(\s*)(`{3,})([^`\s]*)[^`]*$/.exec(lines[index]);
    if (fence === null) {
      readProse(page, lines[index], index + 1);
      continue;
    }
    const [, indent, ticks, language] = fence;
    const end = lines.findIndex((line, at) => at > index && line.trim() === ticks);
    if (end < 0) throw new Error(`${path}:${index + 1}: this code block never ends`);
    const code = lines.slice(index + 1, end).map((line) => line.slice(line.startsWith(indent) ? indent.length : 0));
    const fileName = /^\/\/ ([\w./-]+\.[cm]?[jt]sx?)(?![\w.])/.exec(code[0] ?? '')?.[1];
    page.blocks.push({ language, line: index + 2, text: `${code.join('\n')}\n`, fileName });
    index = end;
  }
  return page;
}

function readProse({ anchors, links }: Page, text: string, line: number) {
  const heading = /^#{1,6} +(.*?)\s*$/.exec(text);
  if (heading !== null) {
    const slug = slugOf(heading[1]);
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  const outsideCode = text.replace(/`[^`]*`/g, '');
  for (const [, id] of outsideCode.matchAll(/<a (?:id|name)="([^"]+)"/g)) anchors.add(id);
  for (const match of outsideCode.matchAll(LINK)) links.push({ line, target: match[1] ?? match[2] ?? match[3] });
}
