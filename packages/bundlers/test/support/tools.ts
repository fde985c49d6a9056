// The folders of ../tools, once they are installed. An app sees the tools of the folder that it lies in.
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const workspace = process.env.TASKLOOM_APPS!;
const installedNode = join(workspace, 'node_modules', `node-${process.platform}-${process.arch}`, 'bin/node');

export class Tools {
  readonly folder: string;

  /** @param node - What runs the tools. What they have built is run by the Node of the tests. */
  constructor(
    folder: string,
    readonly node = process.execPath,
  ) {
    this.folder = join(workspace, folder);
  }

  /** A file of a tool. npm keeps a package in the workspace's own folder unless its versions clash. */
  path(file: string) {
    return [this.folder, workspace].map((folder) => join(folder, 'node_modules', file)).find(existsSync)!;
  }
}

export const NEWEST = new Tools('');
/** For the tools whose newest version does not run on Node 20. */
export const NEWEST_ON_NEW_NODE = new Tools('', existsSync(installedNode) ? installedNode : undefined);
export const BETWEEN = new Tools('between');
export const OLDEST = new Tools('oldest');
