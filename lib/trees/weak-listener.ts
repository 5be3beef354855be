// Listening to a signal that may outlive the listener, without keeping the listener alive.

interface Holder {
  listener: (() => void) | undefined;
}

const collected = new FinalizationRegistry<() => void>((detach) => detach());

// A function of its own, so that its closures can reach neither the holder nor the signal.
function attach(signal: WeakRef<AbortSignal>, holder: WeakRef<Holder>): () => void {
  const relay = () => holder.deref()?.listener?.();
  signal.deref()?.addEventListener('abort', relay);
  return () => signal.deref()?.removeEventListener('abort', relay);
}

/** Returns the function that stops the listening. Dropping that function stops it too. */
export function listenWeakly(signal: AbortSignal, listener: () => void): () => void {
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
