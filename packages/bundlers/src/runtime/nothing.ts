// Stands in for an import that threads go without.
export {};
