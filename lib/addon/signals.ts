// Listening to an AbortSignal. All the calls that use one signal share a single event listener.
// Node warns when a signal has more than ten, and adding or removing one gets slower with their
// number.

type Listener = () => void;

/** The listeners of all the calls that use one signal. */
class ListenerSet extends Set<Listener> {
  readonly notifyAll = (): void => {
    for (const listener of this) listener();
  };
}

const listenersBySignal = new WeakMap<AbortSignal, ListenerSet>();

function removeListener(signal: AbortSignal | undefined, listener: Listener): void {
  const listeners = signal && listenersBySignal.get(signal);
  if (listeners?.delete(listener) && listeners.size === 0) {
    signal?.removeEventListener('abort', listeners.notifyAll);
  }
}

/** Calls `listener` when `signal` aborts. Returns a function that stops the listening. */
export function listen(signal: AbortSignal, listener: Listener): () => void {
  const listeners = listenersBySignal.get(signal) ?? new ListenerSet();
  if (listeners.size === 0) {
    signal.addEventListener('abort', listeners.notifyAll);
    listenersBySignal.set(signal, listeners);
  }
  listeners.add(listener);
  return () => removeListener(signal, listener);
}

/**
 * Holds a listener for `listenWeakly`. Only the function that it returns refers to this strongly.
 */
interface Holder {
  listener: Listener | undefined;
}

const collected = new FinalizationRegistry<() => void>((detach) => detach());

// This is a separate function so that its closures capture only the two WeakRefs. Inside
// `listenWeakly`, they would keep the holder and the signal alive.
function attach(signal: WeakRef<AbortSignal>, holder: WeakRef<Holder>): () => void {
  const relay = () => holder.deref()?.listener?.();
  listen(signal.deref() as AbortSignal, relay);
  return () => removeListener(signal.deref(), relay);
}

/**
 * Like `listen`, but the signal does not keep the listener alive. The listening also stops when the
 * returned function is garbage-collected.
 */
export function listenWeakly(signal: AbortSignal, listener: Listener): () => void {
  const holder: Holder = { listener };
  const detach = attach(new WeakRef(signal), new WeakRef(holder));
  collected.register(holder, detach, holder);
  return () => {
    // A new WeakRef keeps its target alive until the program next returns to the event loop.
    // Clearing the field lets the listener be collected sooner.
    holder.listener = undefined;
    collected.unregister(holder);
    detach();
  };
}
