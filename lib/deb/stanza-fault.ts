/** Something wrong with a stanza. */
export interface StanzaFault {
  /** Names the field: "the Depends field has an empty item". */
  readonly reason: string;
  /** A sentence on how to mend it. */
  readonly hint: string;
}

/** A value as a message shows it: quoted, on one line, and short. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

export const RELATION_HINT = 'Write relations as in "libc6 (>= 2.36), mawk | gawk".';
