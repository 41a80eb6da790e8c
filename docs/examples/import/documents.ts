import { Readable } from 'node:stream';

export interface Document {
  id: number;
  text: string;
}

export const DOCUMENT_COUNT = 10_000;
/** These have a NUL in their text, which the embedding server refuses. */
export const BAD_IDS = [137, 2048, 2049, 6500, 9999];

const WORDS = 'queue task slot barrier quota batch stage pipe value result probe hold'.split(' ');

/** About four characters make a token. */
export const tokensOf = ({ text }: Pick<Document, 'text'>): number => Math.ceil(text.length / 4);

function* generate(): Generator<Document> {
  for (let id = 1; id <= DOCUMENT_COUNT; id++) {
    const words = Array.from(
      { length: 10 + ((id * 37) % 61) },
      (_, at) => WORDS[(id + at * at) % WORDS.length],
    );
    yield { id, text: `${id} ${words.join(' ')}${BAD_IDS.includes(id) ? '\0' : ''}` };
  }
}

/** The same documents each time, of 10 to 70 words, as a Node stream. */
export const openDocuments = (): AsyncIterable<Document> => Readable.from(generate());
