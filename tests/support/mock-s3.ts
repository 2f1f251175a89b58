import { Buffer } from "node:buffer";
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

/**
 * A loopback S3 with one bucket, named "bucket", that behaves as Amazon documents. It checks no
 * signature. `requests` logs all it gets. Set `intercept(call, response)` to inject faults: it may
 * wait, call `call.perform()`, and return a reply, `"hang"`, `"drop"`, or nothing for the usual one.
 * `copies` is "honoured", "unconditional" (a copy's conditions are ignored), "refused", or "unknown"
 * (a copy is taken for an empty upload).
 */
export async function mockS3(
  {
    pageSize = 1000,
    conditions = "honoured",
    copies = "honoured",
    clockOffset = 0,
    date = Date.now,
  } = {},
) {
  const s3 = { objects: new Map(), uploads: new Map(), requests: [], intercept: undefined };
  const now = () => new Date(date() + clockOffset);

  function store(key, body, headers) {
    const kept = Object.entries(headers).filter(([name]) =>
      /^(content-type|cache-|x-amz-meta-)/.test(name)
    );
    const etag = `"${createHash("md5").update(body).digest("hex")}"`;
    s3.objects.set(key, { body, etag, modified: now(), headers: Object.fromEntries(kept) });
    return { status: 200, headers: { etag } };
  }

  function unmet({ key, headers }) {
    const old = s3.objects.get(key), match = headers["if-match"];
    if (conditions === "ignored" || !(match ?? headers["if-none-match"])) return undefined;
    if (conditions === "refused") return s3Error(501, "NotImplemented");
    if (match && !old) return s3Error(404, "NoSuchKey");
    return (match ? match !== old.etag : old) && s3Error(412, "PreconditionFailed");
  }

  function multipart(call) {
    const { method, key, query, body, headers } = call, id = query.uploadId ?? randomUUID();
    if ("uploads" in query) {
      s3.uploads.set(id, { headers, parts: [] });
      return { status: 200, body: `<Result><UploadId>${id}</UploadId></Result>` };
    }
    const upload = s3.uploads.get(id);
    if (!upload) return s3Error(404, "NoSuchUpload");
    if (method === "PUT") {
      upload.parts[query.partNumber - 1] = body;
      return { status: 200, headers: { etag: `"part${query.partNumber}"` } };
    }
    const refusal = unmet(call);
    if (refusal) return refusal;
    s3.uploads.delete(id);
    if (method === "POST") store(key, Buffer.concat(upload.parts), upload.headers);
    return { status: 200, body: "<Done/>" };
  }

  function copy(call) {
    const { key, query, headers } = call;
    if (copies === "refused") return s3Error(501, "NotImplemented");
    const name = decodeURIComponent(headers["x-amz-copy-source"].replaceAll("+", " "));
    const source = s3.objects.get(name.replace(/^\/?bucket\//, ""));
    if (!source) return s3Error(404, "NoSuchKey");
    const isOther = (headers["x-amz-copy-source-if-match"] ?? source.etag) !== source.etag;
    const refusal = isOther ? s3Error(412, "PreconditionFailed") : unmet(call);
    if (refusal && copies !== "unconditional") return refusal;
    const [first, last] = headers["x-amz-copy-source-range"]?.match(/\d+/g).map(Number) ?? [];
    if (last >= source.body.length) return s3Error(400, "InvalidArgument");
    const kept = headers["x-amz-metadata-directive"] === "REPLACE" ? headers : source.headers;
    const reply = query.uploadId
      ? multipart({ ...call, body: source.body.subarray(first, last + 1) })
      : store(key, source.body, kept);
    if (reply.status !== 200) return reply;
    return { status: 200, body: `<Result><ETag>${reply.headers.etag}</ETag></Result>` };
  }

  function perform(call) {
    const { method, bucket, key, query, headers, body } = call;
    const signed = (query["X-Amz-Date"] ?? headers["x-amz-date"])
      .replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:");
    const age = (now() - new Date(signed)) / 1000;
    if (age > query["X-Amz-Expires"]) return s3Error(403, "AccessDenied");
    if (Math.abs(age) > 900) return s3Error(403, "RequestTimeTooSkewed");
    if (bucket !== "bucket") return s3Error(404, "NoSuchBucket");
    if (key === "") return listing(s3.objects, query, pageSize);
    if (headers["x-amz-copy-source"] && copies !== "unknown") return copy(call);
    if ("uploads" in query || query.uploadId) return multipart(call);
    if (method === "PUT") return unmet(call) || store(key, body, headers);
    if (method !== "DELETE") return download(s3.objects.get(key), headers.range);
    s3.objects.delete(key);
    return { status: 204 };
  }

  const server = createServer(async (request, response) => {
    const url = new URL(request.url, "http://localhost"), { method, headers } = request;
    const [, bucket, ...parts] = decodeURIComponent(url.pathname.replaceAll("+", " ")).split("/");
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const query = Object.fromEntries(url.searchParams);
    const call = {
      method,
      bucket,
      key: parts.join("/"),
      query,
      headers,
      body,
      perform: () => perform(call),
    };
    s3.requests.push(call);
    const reply = await s3.intercept?.(call, response) ?? perform(call);
    if (reply === "drop") return request.socket.destroy();
    if (reply === "hang") return;
    const length = { "content-length": Buffer.byteLength(reply.body ?? "") };
    response.writeHead(reply.status, { date: now().toUTCString(), ...length, ...reply.headers });
    response.end(method === "HEAD" ? undefined : reply.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(s3, {
    env: {
      AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`,
      AWS_ACCESS_KEY_ID: "mock",
      AWS_SECRET_ACCESS_KEY: "mock-secret",
    },
    /** Stores an object as another tool would. */
    put: (key, text) => store(key, Buffer.from(text), {}),
    text: (key) => s3.objects.get(key)?.body.toString(),
    close() {
      server.close();
      server.closeAllConnections();
    },
  });
}

export function s3Error(status, code, headers) {
  return { status, headers, body: `<Error><Code>${code}</Code><Message>Sorry</Message></Error>` };
}

function download(object, range) {
  if (!object) return s3Error(404, "NoSuchKey");
  const { etag, modified, body } = object;
  const headers = { ...object.headers, etag, "last-modified": modified.toUTCString() };
  if (!range) return { status: 200, headers, body };
  const [first, last] = range.match(/\d+/g).map(Number), part = body.subarray(first, last + 1);
  if (part.length === 0) return s3Error(416, "InvalidRange");
  headers["content-range"] = `bytes ${first}-${first + part.length - 1}/${body.length}`;
  return { status: 206, headers, body: part };
}

function listing(objects, query, pageSize) {
  const { prefix, delimiter, "continuation-token": token } = query;
  const after = Buffer.from(token ? decodeURI(token.slice(3)) : query["start-after"] ?? "");
  const shorten = (key) =>
    key.slice(0, delimiter && key.indexOf("/", prefix.length) + 1 || undefined);
  const names = [
    ...new Set([...objects.keys()].filter((key) => key.startsWith(prefix)).map(shorten)),
  ];
  const rest = names.map((name) => Buffer.from(name)).sort(Buffer.compare)
    .filter((name) => name.compare(after) > 0).map(String);
  const items = rest.slice(0, pageSize).map((name) => {
    const key = encodeURIComponent(name).replaceAll("%20", "+"), object = objects.get(name);
    if (delimiter && name.endsWith("/")) {
      return `<CommonPrefixes><Prefix>${key}</Prefix></CommonPrefixes>`;
    }
    const time = `<LastModified>${object.modified.toISOString()}</LastModified>`;
    return `<Contents><Key>${key}</Key>${time}<Size>${object.body.length}</Size></Contents>`;
  });
  const more = rest.length > pageSize;
  const next = more
    ? `<NextContinuationToken>+/=${encodeURI(rest[pageSize - 1])}</NextContinuationToken>`
    : "";
  const head = `<EncodingType>url</EncodingType><IsTruncated>${more}</IsTruncated>${next}`;
  return { status: 200, body: `<ListBucketResult>${head}${items.join("")}</ListBucketResult>` };
}
