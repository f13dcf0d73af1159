// Text from a guest or a user, as it can stand in an XML file.
import {printable} from './printable.ts';

export function text(value: string): string {
  return printable(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

// A parser turns literal line breaks and tabs in an attribute into spaces (XML 1.0, section 3.3.3).
export function attribute(value: string): string {
  return text(value).replaceAll('"', '&quot;').replaceAll('\n', '&#10;').replaceAll('\t', '&#9;');
}
