require('./suite.cjs')({
  test,
  taskloom: require('taskloom'),
  testing: require('taskloom/testing'),
  timers: { fake: () => jest.useFakeTimers(), real: () => jest.useRealTimers() },
});
