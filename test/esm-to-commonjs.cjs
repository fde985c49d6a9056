// A jest transformer for a dependency that ships only as an ES module.
const { transformSync } = require('esbuild');

exports.process = (source) => ({ code: transformSync(source, { format: 'cjs' }).code });
