const { rmSync } = require('node:fs');

module.exports = () => {
  if (globalThis.folderToRemove !== undefined) rmSync(globalThis.folderToRemove, { recursive: true, force: true });
};
