export * from './sync';
// So that a default import works after it has been compiled to CommonJS.
export * as default from './sync';
