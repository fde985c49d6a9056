/** Loads a thread module from what locateModule() made of its source. */
export async function loadModule(source: string): Promise<unknown> {
  return import(source);
}
