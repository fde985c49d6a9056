import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { runtimeFile } from '../own-files.js';
import { type Context, editAppFile } from '../table/app-files.js';
import { importFollower, resolverOf } from '../table/app-imports.js';
import { tableCode, versionCode } from '../table/table-code.js';
import { type Survey, surveyApp } from './app-survey.js';

async function survey(context: Context): Promise<Survey> {
  const { isForNode } = context.getOptions();
  const found = await surveyApp(context.rootContext, isForNode, importFollower(context), resolverOf(context));
  for (const file of found.files) context.addDependency(file);
  for (const folder of found.folders) context.addContextDependency(folder);
  return found;
}

async function versionOf(context: Context): Promise<string> {
  const hash = createHash('sha256');
  for (const file of [...(await survey(context)).threadFiles].sort()) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

async function compile(context: Context, text: string): Promise<{ code: string; map?: object } | undefined> {
  switch (context.resourcePath) {
    case runtimeFile('table'):
      return { code: tableCode(context.rootContext, (await survey(context)).threadModules) };
    case runtimeFile('version'):
      return context.mode === 'development' ? { code: versionCode(await versionOf(context)) } : undefined;
    default:
      return (await editAppFile(context, text, 'turbopack-setup'))?.rewritten();
  }
}

export default function loader(this: Context, text: string, inputMap?: string): void {
  const done = this.async();
  compile(this, text).then((result) => done(null, result?.code ?? text, inputMap ?? (result?.map as never)), done);
}
