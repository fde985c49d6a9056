/** webpack is told to treat this class as it does Worker: it bundles the file, and passes the URL of the output. */
export class BundledScript {
  constructor(readonly url: URL) {}
}
