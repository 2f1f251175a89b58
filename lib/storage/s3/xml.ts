// S3's replies are flat, and use attributes only on the root, so they need no general parser.

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));

/** What lies between each `<name>` and its `</name>`. */
export function* elements(xml: string, name: string): Iterable<string> {
  const open = `<${name}>`;
  const close = `</${name}>`;
  for (let at = xml.indexOf(open); at >= 0; at = xml.indexOf(open, at)) {
    const start = at + open.length;
    at = xml.indexOf(close, start);
    if (at < 0) return;
    yield xml.slice(start, at);
  }
}

/** The text of the first `<name>`. */
export function textOf(xml: string, name: string): string | undefined {
  const [first] = elements(xml, name);
  return first?.replace(
    /&(?:(\w{2,4})|#(\d{1,6}|x[\da-f]{1,5}));/gi,
    (whole, entity, code) =>
      code ? String.fromCodePoint(Number(`0${code}`)) : ENTITIES.get(entity) ?? whole,
  );
}

export function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}
