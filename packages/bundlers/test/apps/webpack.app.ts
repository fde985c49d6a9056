import { describeWebpack } from '../support/webpack-suite.js';

describeWebpack({
  title: 'webpack',
  plugin: "require('taskloom/webpack')",
  compile: "require('webpack')",
  typeScriptRule: "loader: 'esbuild-loader', options: { target: 'es2022' }",
  server: "require('webpack-dev-server')",
  asModules: 'experiments: { outputModule: true }, output: { module: true }',
  diskCache: "cache: { type: 'filesystem', cacheDirectory: __dirname + '/cache' }",
  minifiesQuickly: false,
});
