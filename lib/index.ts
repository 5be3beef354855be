export * from './shared';
export * from './sync';
