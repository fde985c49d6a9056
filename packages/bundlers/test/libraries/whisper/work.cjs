module.exports = Object.fromEntries([['whisper', (text) => text.toLowerCase()]]);
