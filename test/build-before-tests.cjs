const { execFileSync } = require('node:child_process');

module.exports = () => {
  execFileSync(process.execPath, [require.resolve('../scripts/build.js'), '--no-types'], { stdio: 'inherit' });
};
