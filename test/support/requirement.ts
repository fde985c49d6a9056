/**
 * A group of tests that need something which a machine may lack, such as a browser. If `whyMissing` is given they are
 * skipped, and it is printed; under .ci/run they fail instead.
 */
export function describeUnlessMissing(whyMissing: string | undefined, title: string, define: () => void): void {
  if (whyMissing === undefined) return describe(title, define);
  if (process.env.TASKLOOM_TEST_NO_SKIPS) {
    return test(title, () => {
      throw new Error(`CI may not skip these tests, but: ${whyMissing}`);
    });
  }
  process.stderr.write(`Skipping "${title}": ${whyMissing}\n`);
  test.skip(title, () => {});
}
