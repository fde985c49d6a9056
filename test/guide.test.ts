import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parsePage } from './support/markdown-page.js';
import { projectRoot, ScratchApp } from './support/scratch-app.js';

const { blocks } = parsePage('docs/guide.md', readFileSync(join(projectRoot, 'docs/guide.md'), 'utf8'));
const files = Object.fromEntries(blocks.flatMap(({ fileName, text }) => (fileName ? [[fileName, text]] : [])));
const programs = blocks.flatMap(({ language, text }, at) =>
  language === 'text' ? [[blocks[at - 1].fileName!, text]] : [],
);

let app: ScratchApp;
beforeAll(() => {
  app = new ScratchApp({ ...files, 'package.json': { type: 'module' } }).withTaskloom().withPackages('tsx');
});

test.each(programs)('%s prints what the guide says', async (file, stdout) => {
  expect(await app.node(['--import', 'tsx', file])).toEqual({ code: 0, stdout, stderr: '' });
});
