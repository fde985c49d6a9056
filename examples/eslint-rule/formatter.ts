// Only the thread loads this module, and so prettier.
import { format, resolveConfig } from 'prettier';

export async function formatFile(text: string, filepath: string): Promise<string> {
  return format(text, { ...(await resolveConfig(filepath)), filepath });
}
