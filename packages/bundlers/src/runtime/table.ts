// The loader writes this module anew, with the app's thread modules.

/** Loads each module, by its path in the app. */
export const table: Readonly<Record<string, () => Promise<unknown>>> = {};
