export * from './async';
export * from './shared';
export type { AsyncWalk as Walk } from './trees/walk';
