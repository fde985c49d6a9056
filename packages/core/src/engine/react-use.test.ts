import { execFileSync } from 'node:child_process';

/** Renders on a server, and prints the page or the first warning. */
function render(kept: string, NODE_ENV: string): string {
  const code = `
    const { createElement, use } = require('react');
    const { renderToPipeableStream } = require('react-dom/server');
    const handle = require('taskloom').postTask(function add() { return 2 + 3; });
    const kept = ${kept};
    process.on('warning', ({ message }) => process.stdout.write(message, () => process.exit()));
    const page = renderToPipeableStream(createElement(() => createElement('p', null, use(kept))), {
      onAllReady: () => page.pipe(process.stdout),
    });`;
  const env = { ...process.env, NODE_ENV };
  return execFileSync(process.execPath, ['--no-warnings', '-e', code], { encoding: 'utf8', env, timeout: 30_000 });
}

describe.each(['development', 'production'])("React's use(), in %s", (mode) => {
  test('of a handle gets a warning that says what to write', () => {
    expect(render('handle', mode)).toMatch(/task "add".*Promise\.resolve\(handle\)/);
  });

  test('of what that warning advises gives the result', () => {
    expect(render('Promise.resolve(handle)', mode)).toBe('<p>5</p>');
  });
});
