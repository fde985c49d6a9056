/**
 * Thread modules in a Next app, with Turbopack or with webpack.
 * @module taskloom/next
 */
import { withTurbopackRules } from './turbopack/rules.js';
import { checkVersion, installedVersion } from './versions.js';
import { applyToWebpack } from './webpack/webpack-plugin.js';

interface WebpackConfig {
  plugins: object[];
}

interface NextConfig {
  serverExternalPackages?: string[];
  transpilePackages?: string[];
  turbopack?: { rules?: Record<string, unknown> };
  webpack?: ((config: WebpackConfig, context: { nextRuntime?: string }) => WebpackConfig) | null;
}

function extend(config: NextConfig = {}): NextConfig {
  checkVersion('Next', installedVersion('next'), console.warn);
  // The pages router leaves packages out of the server's bundle, and would leave out the threads' entry with them.
  const bundled = config.serverExternalPackages?.includes('taskloom') ? [] : ['taskloom'];
  return {
    ...config,
    transpilePackages: [...(config.transpilePackages ?? []), ...bundled],
    turbopack: { ...config.turbopack, rules: withTurbopackRules(config.turbopack?.rules) },
    webpack(given, context) {
      const own = config.webpack?.(given, context) ?? given;
      // The edge runtime has no threads.
      if (context.nextRuntime !== 'edge') own.plugins.push({ apply: applyToWebpack });
      return own;
    },
  };
}

/**
 * Bundles the modules that threadModule() names, for the server and for the browser:
 * `export default withTaskloom(config)`.
 *
 * @param config - Next's configuration: an object, a promise of one, or a function that returns either.
 */
export function withTaskloom<C = object>(config?: C): C {
  if (typeof config === 'function') return (async (...args: unknown[]) => extend(await config(...args))) as C;
  if (config instanceof Promise) return config.then(extend) as C;
  if (config === undefined || (typeof config === 'object' && config !== null)) return extend(config ?? {}) as C;
  throw new TypeError(`config must be Next's configuration, an object or a function, but got ${String(config)}`);
}
