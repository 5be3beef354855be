export * from './shared';
export * from './sync';
export type { Walk } from './trees/walk';
