export const shortWord = (text: string): string => text.split(' ')[0];
