// In development the loader writes this module anew.

/** Changes whenever the code of the app's threads does. */
export const version: string = '';
