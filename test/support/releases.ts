import { releasedBuild, RELEASES, whyMissing } from '../../scripts/released-builds.cjs';
import { describeUnlessMissing } from './requirement.js';

export interface Release {
  /** Such as '0.1'. */
  version: string;
  /** The package as it was shipped: its package.json and dist/. */
  folder: string;
}

/** A group of tests of one earlier release. Without the git history they are skipped, or under .ci/run they fail. */
export function describeRelease(version: string, title: string, define: (release: Release) => void): void {
  describeUnlessMissing(whyMissing(version), `${title} ${version}`, () =>
    define({ version, folder: releasedBuild(version) }),
  );
}

/** The same group for every earlier release. The version is added to the title. */
export function describeEachRelease(title: string, define: (release: Release) => void): void {
  for (const version of RELEASES.keys()) describeRelease(version, title, define);
}
