// A file's metadata, as bytes and strings. docs/codec/format.md has the sections.

import { findSection } from "./decoder.js";
import { inflate } from "./deflate.js";
import { QczError } from "./errors.js";

const MOST_BYTES = 16 << 20;
const MOST_ENTRIES = 4096;
const COLOUR_TAG_LENGTHS = new Map([["gAMA", 4], ["cHRM", 32], ["sRGB", 1], ["cICP", 4]]);

/** @typedef {Awaited<ReturnType<typeof readMetadata>>} Metadata */

function damaged() {
  const remedy = "encode it again from the original";
  return new QczError("damaged", `the .qcz file's metadata is damaged; ${remedy}`);
}

/** @param {Uint8Array} file */
export async function readMetadata(file) {
  /** @param {string} tag */
  async function expanded(tag) {
    const section = await findSection(file, tag);
    const data = section && (await inflate(section, MOST_BYTES));
    if (section && !data) throw damaged();
    return data;
  }
  return {
    icc: await expanded("i"),
    exif: await expanded("e"),
    xmp: await expanded("x"),
    iptc: await expanded("p"),
    texts: pngTexts(await expanded("t")),
    comments: strings(await expanded("m"), MOST_ENTRIES).map(asText),
    dpi: resolution(await findSection(file, "d")),
    colourTags: colourTags(await findSection(file, "c")),
  };
}

/**
 * @param {Uint8Array<ArrayBuffer> | null} data
 * @param {number} most
 */
function strings(data, most) {
  const found = [];
  for (let at = 0; data && at < data.length; ) {
    if (at + 4 > data.length || found.length === most) throw damaged();
    const end = at + 4 + new DataView(data.buffer).getUint32(at, true);
    if (end > data.length) throw damaged();
    found.push(data.subarray(at + 4, end));
    at = end;
  }
  return found;
}

/** @param {Uint8Array<ArrayBuffer> | null} data */
function pngTexts(data) {
  const parts = strings(data, 4 * MOST_ENTRIES).map((part) => new TextDecoder().decode(part));
  if (parts.length % 4) throw damaged();
  return Array.from({ length: parts.length / 4 }, (_, index) => {
    const [keyword, text, language, translated] = parts.slice(4 * index, 4 * index + 4);
    return { keyword, text, language, translated };
  });
}

/** @param {Uint8Array<ArrayBuffer> | null} data */
function resolution(data) {
  if (!data) return null;
  if (data.length !== 8) throw damaged();
  return [0, 4].map((at) => new DataView(data.buffer).getFloat32(at, true));
}

/** @param {Uint8Array<ArrayBuffer> | null} data */
function colourTags(data) {
  /** @type {Map<string, Uint8Array<ArrayBuffer>>} */
  const tags = new Map();
  while (data?.length) {
    const name = String.fromCharCode(...data.subarray(0, 4));
    const end = 4 + (COLOUR_TAG_LENGTHS.get(name) ?? Infinity);
    if (end > data.length || tags.has(name)) throw damaged();
    tags.set(name, data.slice(4, end));
    data = data.subarray(end);
  }
  return tags;
}

/**
 * Text that states no encoding: UTF-8 if it can be, and otherwise Latin-1.
 * @param {Uint8Array} bytes
 */
export function asText(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("latin1").decode(bytes);
  }
}
