/** webpack is told to treat a call of this as it does `new Worker`: it bundles the file, and passes the output's URL. */
export const scriptOf = (url: URL): URL => url;
