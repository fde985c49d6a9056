const loader = require('taskloom').currentTask()?.name;

exports.loader = () => loader;
