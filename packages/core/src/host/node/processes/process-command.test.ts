import { inheritedFlags } from './process-command.js';

test.each([
  ['-e code', ''],
  ['-pe code --expose-gc', '--expose-gc'],
  ['-p -e code --print code', ''],
  ['--eval=code --import tsx', '--import tsx'],
  ['--input-type module --input_type=module -C dev', '-C dev'],
  ['--inspect --inspect-brk=9230 --inspect-port 0 -r hook.cjs', '-r hook.cjs'],
  ['--test --watch --watch-path src --env-file=.env --max_old_space_size=99', '--max_old_space_size=99'],
  ['--experimental-vm-modules --enable-source-maps', '--experimental-vm-modules --enable-source-maps'],
])('of the flags %j a child gets %j', (flags, kept) => {
  expect(inheritedFlags(flags.split(' ')).join(' ')).toBe(kept);
});

test('a child with a limit of its own gets no flag that would win over it', () => {
  const flags = '--max-old-space-size-percentage 50 --max_heap_size=900 --max-old-space-size-percentage=9 --expose-gc';
  expect(inheritedFlags(flags.split(' '), { maxOldGenerationSizeMb: 64 })).toEqual(['--expose-gc']);
  expect(inheritedFlags(flags.split(' '), {}).join(' ')).toBe(flags);
});
