export function defineClasses(registerClass: unknown): Record<string, any>;
