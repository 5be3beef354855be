// Converting names between strings and bytes, without loss in either direction.
import { isUint8Array } from 'node:util/types';
import { invalidType, invalidValue } from '../checks/misuse';
import { checkSurplus } from '../checks/options';
import { orThrow } from './errors';
import { native } from './native';

const ESCAPED_BYTE = 0xdc00;
// With the u flag these match lone surrogates only, never half of a pair.
const ESCAPE = /([\udc80-\udcff])/u;
const OTHER_SURROGATE = /[\ud800-\udc7f\udd00-\udfff]/u;

/** @internal Throws if `text` has a lone surrogate that does not stand for a byte. */
export function checkSurrogates(text: string, name: string): void {
  if (!text.isWellFormed() && OTHER_SURROGATE.test(text)) {
    throw invalidValue(name, 'must have no lone surrogate outside U+DC80 to U+DCFF', text);
  }
}

/** The bytes that a name or path stands for, ready for `node:fs`. */
export function toBytes(name: string): Buffer {
  checkSurplus(arguments, 1);
  if (typeof name !== 'string') throw invalidType('name', 'of type string', name);
  if (name.isWellFormed()) return Buffer.from(name);
  checkSurrogates(name, 'name');
  // Splitting on a captured pattern puts the escapes at the odd indexes.
  const parts = name.split(ESCAPE);
  return Buffer.concat(
    parts.map((part, i) =>
      i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPED_BYTE) : Buffer.from(part),
    ),
  );
}

/** Decodes UTF-8. Each byte that is not valid UTF-8 becomes the lone surrogate U+DC00 + byte. */
export function fromBytes(bytes: Uint8Array): string {
  checkSurplus(arguments, 1);
  if (!isUint8Array(bytes)) throw invalidType('bytes', 'a Buffer or Uint8Array', bytes);
  return orThrow(native.decode(bytes), { syscall: 'malloc' });
}
