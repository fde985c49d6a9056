import { join } from 'node:path';
import { registerClass, threadModule } from 'taskloom';
import { describeOn, testQueue } from './support.js';

const work: any = threadModule(join(__dirname, '../../core/test/threads/mistakes.cjs'), { name: 'values' });

describeOn('redis', 'stored values', (server) => {
  test('a URL and an error are whole as arguments and in results', async () => {
    const queue = testQueue(server);
    queue.worker({ modules: [work] });
    const run = async (task): Promise<any> => (await queue.runner().postTask(task)).result();
    const error = Object.assign(new TypeError('no'), { code: 'E_NO', url: new URL('https://example.com/?a=b') });
    const copy = await run(work.echo(error));
    expect([copy.name, copy.code, copy.url.searchParams.get('a')]).toEqual(['TypeError', 'E_NO', 'b']);
    expect((await run(work.caught()))[1].held.get(1).code).toBe('ENOENT');
  });

  test('a worker stores an instance whose class only its threads have, and its reader needs the class', async () => {
    const queue = testQueue(server);
    queue.worker({ modules: [work] });
    const runner = queue.runner();
    const made = await runner.postTask(work.makeLocal());
    await expect(made.result()).rejects.toThrow(/has not registered the class "Local"/);
    expect(await made.status()).toBe('completed');

    class Local {}
    registerClass(Local);
    const local = await (await runner.get(made.id))!.result();
    expect(await (await runner.postTask(work.twice(local))).result()).toStrictEqual(
      Object.assign(new Local(), { n: 2 }),
    );
  });
});
