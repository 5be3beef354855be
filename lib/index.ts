export * from './sync';
// This makes a default import work in code that has been compiled to CommonJS.
export * as default from './sync';
