// Classes that both ends of a test register. It is given `registerClass`, so that it loads under any module system.
exports.defineClasses = (registerClass) => {
  class Vector {
    constructor(x, y) {
      Object.assign(this, { x, y });
    }
    get sum() {
      return this.x + this.y;
    }
  }
  class Sealed {
    #secret;
    constructor(secret) {
      this.#secret = secret;
    }
    reveal() {
      return this.#secret;
    }
  }
  class Index extends Map {}
  class Tags extends Set {}
  class Path extends Array {}
  class Moment extends Date {}
  class Refusal extends RangeError {}

  const classes = { Vector, Index, Tags, Path, Moment, Refusal };
  for (const [name, type] of Object.entries(classes)) registerClass(type, { name });
  registerClass(Sealed, { name: 'Sealed', encode: (each) => each.reveal(), decode: (secret) => new Sealed(secret) });
  return { ...classes, Sealed };
};
