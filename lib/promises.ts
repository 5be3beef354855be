export * from './async';
export * as default from './async';
