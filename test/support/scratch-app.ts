import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const projectRoot = join(__dirname, '../..');

/** The Node that apps are run with. `npm run test:runtimes` sets another. */
export const nodePath = process.env.TASKLOOM_TEST_NODE ?? process.execPath;

export interface RunOptions {
  /** Relative to the app. */
  cwd?: string;
  env?: Record<string, string>;
  timeoutMs?: number;
}

export interface Finished {
  /** The exit code, or the signal that ended a process which would not exit. */
  code: number | string;
  stdout: string;
  stderr: string;
}

const apps: ScratchApp[] = [];
afterAll(() => {
  for (const { folder } of apps) rmSync(folder, { recursive: true, force: true });
});

/** A user's project in a temporary folder, from which none of this repository's packages can be seen. */
export class ScratchApp {
  readonly folder: string;

  constructor(files: Record<string, string | object> = {}, parent = tmpdir()) {
    this.folder = realpathSync(mkdtempSync(join(parent, 'taskloom-app-')));
    apps.push(this);
    this.write(files);
  }

  path(...parts: string[]) {
    return join(this.folder, ...parts);
  }

  write(files: Record<string, string | object>) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), typeof content === 'string' ? content : JSON.stringify(content));
    }
    return this;
  }

  link(name: string, target: string) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    symlinkSync(target, this.path(name), 'junction');
    return this;
  }

  /** Copies the build in. Through a link it would find the repository's tsx and typescript. */
  withTaskloom(at = 'node_modules/taskloom') {
    for (const part of ['package.json', 'dist/node', 'dist/esm']) {
      cpSync(join(projectRoot, part), this.path(at, part), { recursive: true });
    }
    return this;
  }

  /** Lends the app some of the repository's own packages. */
  withPackages(...names: string[]) {
    for (const name of names) this.link(`node_modules/${name}`, join(projectRoot, 'node_modules', name));
    return this;
  }

  node(args: string[], options?: RunOptions) {
    return this.run(nodePath, args, options);
  }

  /** Standard output is a pipe, as it is under a process manager. */
  run(command: string, args: string[], { cwd = '.', env, timeoutMs = 170_000 }: RunOptions = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !OF_THIS_TEST_RUN.test(name));
    if (command === 'npm') inherited.push(['NODE_EXTRA_CA_CERTS', process.env.TASKLOOM_TEST_NPM_CA_CERTS]);
    const child = spawn(command, args, {
      cwd: this.path(cwd),
      env: { ...Object.fromEntries(inherited), NO_COLOR: '1', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      timeout: timeoutMs,
      killSignal: 'SIGKILL',
    });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    }
    return new Promise<Finished>((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (code, signal) => resolve({ code: code ?? signal!, ...output }));
    });
  }
}

const OF_THIS_TEST_RUN =
  /^(NODE_(OPTIONS|PATH|ENV)|FORCE_COLOR|JEST_.*|npm_(package|lifecycle)_.*|npm_config_local_prefix)$/;

/** How a run ends that printed these lines and nothing else. */
export function printed(...lines: unknown[]): Finished {
  return { code: 0, stdout: lines.map((line) => `${line}\n`).join(''), stderr: '' };
}

/** Fails with all of a command's output unless it succeeded. */
export async function succeeded(running: Promise<Finished>) {
  const { code, stdout, stderr } = await running;
  if (code !== 0) throw new Error(`Ended with ${code}:\n${stdout}\n${stderr}`);
  return stdout;
}
