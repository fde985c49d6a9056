/** Up to this many objects, a search of a list is quicker than a hash table. */
const FEW = 32;

/** The objects of one list of values, in the order in which they were met. */
export class SeenObjects {
  private readonly few: object[] = [];
  /** Takes over from the list. It costs one lookup for each object, where a Map costs two. */
  private many: Set<object> | undefined = undefined;
  /** Takes over from the Set when an object turns up again. */
  private places: Map<object, number> | undefined = undefined;

  /** The place of an object that has been met before. A new one is added, and gives -1. */
  meet(object: object): number {
    const { few, many, places } = this;
    if (many === undefined) {
      const place = few.indexOf(object);
      if (place < 0 && few.push(object) === FEW) this.many = new Set(few);
      return place;
    }
    if (places !== undefined) return places.get(object) ?? (places.set(object, places.size), -1);
    const { size } = many;
    if (many.add(object).size > size) return -1;
    this.places = new Map();
    for (const each of many) this.places.set(each, this.places.size);
    return this.places.get(object)!;
  }

  clear(): void {
    while (this.few.length > 0) this.few.pop();
    this.many = this.places = undefined;
  }
}
