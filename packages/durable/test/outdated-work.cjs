// work.cjs as it was before a deploy: it has one of the exports, and lacks the rest.
exports.echo = (value) => value;
