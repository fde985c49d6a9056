const { execFileSync } = require('node:child_process');

module.exports = () => {
  // With this set, as it often is behind a proxy, Node reads every root certificate as it starts. That more than doubles
  // the cost of each of the tests' many processes. Only npm needs it, and ScratchApp gives it back.
  if (process.env.NODE_EXTRA_CA_CERTS) process.env.TASKLOOM_TEST_NPM_CA_CERTS = process.env.NODE_EXTRA_CA_CERTS;
  delete process.env.NODE_EXTRA_CA_CERTS;

  execFileSync(process.execPath, [require.resolve('../scripts/build.js'), '--no-types'], { stdio: 'inherit' });
};
