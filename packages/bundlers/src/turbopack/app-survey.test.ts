import { basename, dirname, join } from 'node:path';
import { ScratchApp } from '../../../../test/support/scratch-app.js';
import { surveyApp } from './app-survey.js';

const call = (name: string) => `threadModule(new URL('<root>/${name}.ts', import.meta.url))`;
const IMPORT = "import { threadModule } from 'taskloom';";

/** An app where lib/NAME.ts names the thread module NAME.ts. Resolves to the modules of the browser and the server. */
async function survey(files: Record<string, string>) {
  const app = new ScratchApp({ 'a.ts': '', 'b.ts': '' });
  const library = (name: string) => `${IMPORT} export const ${name} = ${call(name)};`;
  for (const [name, text] of Object.entries({ 'lib/a.ts': library('a'), 'lib/b.ts': library('b'), ...files })) {
    app.write({ [name]: text.replaceAll('<root>', app.folder) });
  }
  const follow = async (importer: string, specifier: string) =>
    specifier.startsWith('@/') ? app.path(`${specifier.slice(2)}.ts`) : join(dirname(importer), `${specifier}.ts`);
  const modulesOf = async (isForNode: boolean) =>
    [...(await surveyApp(app.folder, isForNode, follow, (name, file) => follow(file, name))).threadModules]
      .map((file) => basename(file, '.ts'))
      .sort();
  return [(await modulesOf(false)).join(), (await modulesOf(true)).join()];
}

const use = (name: string) => `import { ${name} } from '@/lib/${name}'; export const ${name}Again = ${name};`;

test.each<[string, Record<string, string>, string, string]>([
  ['a route handler', { 'app/x/route.ts': use('a') }, '', 'a'],
  ['a file that no route imports', { 'app/x/other.ts': use('a') }, '', ''],
  [
    'a client component',
    { 'src/app/page.tsx': `import '@/ui'; ${use('b')}`, 'ui.ts': `'use client'; ${use('a')}` },
    'a',
    'a,b',
  ],
  [
    'a server action',
    { 'app/page.tsx': "'use client'; import '@/act';", 'act.ts': `'use server'; ${use('a')}` },
    '',
    'a',
  ],
  ['a dynamic import', { 'app/page.tsx': "'use client'; export default () => import('@/lib/a');" }, 'a', 'a'],
  [
    'a thread module that names another',
    { 'app/page.tsx': `'use client'; ${use('a')}`, 'a.ts': use('b') },
    'a,b',
    'a,b',
  ],
  ['an import in MDX', { 'app/page.mdx': "import { a } from '@/lib/a'\n\n# It's <A />" }, '', 'a'],
  [
    'imports of types',
    {
      'app/page.tsx':
        "'use client'; import { a } from '@/lib/a'; export type * from '@/lib/b'; let x = 1 as a; let y: a;",
    },
    '',
    '',
  ],
  [
    'a name, which only the browser needs bundled',
    { 'app/page.tsx': `'use client'; ${IMPORT} threadModule('@/a');` },
    'a',
    '',
  ],
  ['the pages router', { 'pages/index.tsx': use('a'), 'pages/api/x.ts': use('b') }, 'a', 'a,b'],
  [
    'what only getServerSideProps uses',
    {
      'pages/index.tsx': `${IMPORT} import { a } from '@/lib/a'; const b = ${call('b')};
        function load() { return [a, b]; }
        export const getServerSideProps = () => load();
        export default () => <p />;`,
    },
    '',
    'a,b',
  ],
])('%s', async (_, files, ofBrowser, ofServer) => expect(await survey(files)).toEqual([ofBrowser, ofServer]));
