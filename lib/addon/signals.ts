// Listening to an AbortSignal. All the calls on one signal share one listener of ours, since Node
// warns of an eleventh, and takes longer to add and remove each one that there is.

type Listener = () => void;

/** The calls that wait on one signal. */
class Audience extends Set<Listener> {
  readonly tell = (): void => {
    for (const listener of this) listener();
  };
}

const audiences = new WeakMap<AbortSignal, Audience>();

function leave(signal: AbortSignal | undefined, listener: Listener): void {
  const audience = signal && audiences.get(signal);
  if (audience?.delete(listener) && audience.size === 0) {
    signal?.removeEventListener('abort', audience.tell);
  }
}

/** Returns the function that stops the listening. */
export function listen(signal: AbortSignal, listener: Listener): () => void {
  const audience = audiences.get(signal) ?? new Audience();
  if (audience.size === 0) {
    signal.addEventListener('abort', audience.tell);
    audiences.set(signal, audience);
  }
  audience.add(listener);
  return () => leave(signal, listener);
}

interface Holder {
  listener: Listener | undefined;
}

const collected = new FinalizationRegistry<() => void>((detach) => detach());

// A function of its own, so that its closures can reach neither the holder nor the signal.
function attach(signal: WeakRef<AbortSignal>, holder: WeakRef<Holder>): () => void {
  const relay = () => holder.deref()?.listener?.();
  listen(signal.deref() as AbortSignal, relay);
  return () => leave(signal.deref(), relay);
}

/**
 * For a signal that may outlive the listener, and must not keep it alive. Dropping the function that
 * it returns stops the listening too.
 */
export function listenWeakly(signal: AbortSignal, listener: Listener): () => void {
  const holder: Holder = { listener };
  const detach = attach(new WeakRef(signal), new WeakRef(holder));
  collected.register(holder, detach, holder);
  return () => {
    // A new WeakRef keeps its target until the program next returns to the event loop.
    holder.listener = undefined;
    collected.unregister(holder);
    detach();
  };
}
