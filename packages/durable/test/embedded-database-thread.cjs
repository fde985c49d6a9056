const { PGlite } = require('@electric-sql/pglite');

exports.Database = class {
  #database = new PGlite();

  async query(sql, values) {
    return { rows: (await this.#database.query(sql, values)).rows };
  }
};
