import { describe, expect, it } from 'vitest';
import { parseList } from '../../docs/examples/url-list/parse.js';

describe('parseList', () => {
  const host = 'http://127.0.0.1';
  const namesOf = (bytes: Uint8Array) => parseList(bytes).downloads.map(({ name }) => name);
  const list = `${host}/a\r${host}/café\r`;

  it.each([list, `\ufeff${list}`])('reads UTF-8: %j', (text) => {
    expect(namesOf(Buffer.from(text))).toEqual(['a', 'café']);
  });

  it.each([
    ['Latin-1', Buffer.from(list, 'latin1')],
    ['UTF-16LE', Buffer.from(`\ufeff${list}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${list}`, 'utf16le').swap16()],
    ['UTF-16LE with no mark', Buffer.from(`${host}/a`, 'utf16le')],
  ])('says how to save a list that is in %s', (_, bytes) => {
    expect(() => parseList(bytes)).toThrow('Save it with the encoding UTF-8');
  });

  it.each([
    `${host}/a\n"${host}/b\n${host}/c\n${host}/d`,
    `url,name\n${host}/a,"Big one\n${host}/b,plain`,
    `url,name\n${host}/a,"Big one\n${host}/b,plain\n${host}/c,"Smith, J"`,
  ])('refuses a list with a stray quote, and names its line: %j', (text) => {
    expect(() => parseList(Buffer.from(text))).toThrow('line 2 has a stray quote.');
  });

  it('names a comment that may be a row, and reads a quoted cell that begins with #', () => {
    expect(parseList(Buffer.from(`#101,${host}/a\n"#102, urgent",${host}/b`))).toMatchObject({
      downloads: [{ name: 'b' }],
      notes: [`line 1: "#101,${host}/a" was taken for a comment.`],
    });
  });

  it.each([
    `name,url,tags\n"Smith, J",${host}/a,red;blue\nBob,${host}/b,green`,
    `url,note\n${host}/a,x\n"${host}/b",red;blue`,
    `url,tags (a;b)\n${host}/a,red;blue\n${host}/b,`,
    `url,name\nReports\n${host}/a,Ann\n${host}/b`,
    `name;url\nSmith,J;${host}/a\nBob; "${host}/b"`,
  ])('is not misled by another separator in %j', (text) => {
    expect(parseList(Buffer.from(text))).toMatchObject({
      downloads: [{ name: 'a' }, { name: 'b' }],
      problems: [],
    });
  });

  it('counts lines past comments and cells of several lines', () => {
    const text = `# a "comment\r\n\r\nurl,remark\r\n${host}/a,"one\r\ntwo"\r\n  # another\r\noops,\r\n`;
    expect(parseList(Buffer.from(text))).toMatchObject({
      downloads: [{ name: 'a' }],
      problems: ['line 7: "oops," is not an http or https URL.'],
    });
  });

  it.each([
    'example.com/a',
    'htp://b',
    `url,more\n${host}/a,${host}/b`,
    `${host}/a\nLink`,
    `url,name\n${host}/a,b,Ann`,
    `url,name\n${host}/a,"Big\n${host}/b,12"`,
  ])('has one bad line in %j', (text) => {
    expect(parseList(Buffer.from(text))).toMatchObject({ problems: [expect.any(String)] });
  });

  it.each([
    [`name;url\nAlice;${host}/a,b\n;;`, 'a,b'],
    [`url,\n${host}/a,`, 'a'],
    [`url\tname\n${host}/a\tAlice`, 'a'],
    [`"${host}/a","a remark"`, 'a'],
    [`Alice,${host}/a`, 'a'],
    [`url;size,MB\n${host}/a;1,5`, 'a'],
    [`Links\n\nurl,remark\n${host}/a,"says ""hi"";\n"`, 'a'],
    [`# url,name\n${host}/a,b;c`, 'a,b;c'],
    [`Links, for March\n${host}/a,b`, 'a,b'],
  ])('finds the column of URLs in %j', (text, name) => {
    expect(parseList(Buffer.from(text))).toMatchObject({ downloads: [{ name }], problems: [] });
  });

  it('guesses at no line', () => {
    const lines = [
      `${host}/a\u200b`,
      `${host}/a ${host}/b`,
      'file:///a',
      'http://',
      'http://me:pw@127.0.0.1/',
    ];
    const { downloads, problems } = parseList(Buffer.from(lines.join('\n')));
    expect(downloads).toEqual([]);
    expect(problems).toEqual(
      [/1: .*invisible/, /2: .*a space/, /3: .*not an http/, /4: .*not an http/, /5: .*password/].map(
        (pattern) => expect.stringMatching(pattern),
      ),
    );
  });

  it('makes names that are distinct, and that any disk takes', () => {
    const paths = ['a-2', 'a', 'a?page=2', 'a?page=3', '.env', 'nul.txt', '100%', `${'é'.repeat(300)}.txt`];
    expect(namesOf(Buffer.from(paths.map((path) => `${host}/${path}`).join('\n')))).toEqual([
      ...['a-2', 'a', 'a-3', 'a-4', '_env', '_nul.txt', '100%'],
      `${'é'.repeat(98)}.txt`,
    ]);
  });
});
