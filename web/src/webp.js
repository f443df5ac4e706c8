// Lossless WebP, by the browser's own decoder.
//
// A browser that resists fingerprinting falsifies the pixels that it gives back, and a canvas
// rounds away the colour of a pixel that is partly clear. So each way of reading pixels is first
// tried on a picture whose pixels we know.

import { QczError } from "./errors.js";

/** @typedef {(bitmap: ImageBitmap) => Uint8Array | null | Promise<Uint8Array | null>} Reader */

/** 16×16 pixels, as `knownPixel` gives them. The upper half is opaque. */
const KNOWN_FILE = "UklGRj4AAABXRUJQVlA4TDEAAAAvD8ADEM1lRP9jF4WI/gfI"
  + "pG3KFNS/4V77BQKJwv6UGTwCQoIUE41OwI6o4o5EruIOAA==";

/** @param {number} index */
function knownPixel(index) {
  const [x, y] = [index % 16, index >> 4];
  return [16 * x + 1, 16 * y + 2, 8 * (x + y) + 3, y < 8 ? 255 : 16 * x + 7];
}

/**
 * RGBA that is not premultiplied, or null if the file is not sound.
 * @param {Uint8Array<ArrayBuffer>} file
 */
export async function decodeWebp(file) {
  if (typeof createImageBitmap === "undefined" || typeof OffscreenCanvas === "undefined") {
    const cause = "the .qcz file holds WebP, and there is no WebP decoder here";
    throw new QczError("unavailable", `${cause}; decode it in a browser, or with quatcompress`);
  }
  const bitmap = await bitmapOf(file);
  if (!bitmap) return null;
  try {
    for (const read of [throughCanvas, throughVideoFrame]) {
      const exact = await exactness(read);
      const pixels = exact.opaque ? await read(bitmap) : null;
      if (pixels && (exact.partlyClear || !hasPartialAlpha(pixels))) return pixels;
    }
  } finally {
    bitmap.close();
  }
  const cause = "this browser does not give back a picture's exact pixels";
  const remedy = "let the site read its canvas, or use another browser";
  throw new QczError("unavailable", `${cause}; ${remedy}`);
}

/** @param {Uint8Array<ArrayBuffer>} file */
function bitmapOf(file) {
  return createImageBitmap(new Blob([file], { type: "image/webp" }), {
    premultiplyAlpha: "none",
    colorSpaceConversion: "none",
  }).catch(() => null);
}

/**
 * Which kinds of pixel `read` gives back unchanged. The user may change that at any time.
 * @param {Reader} read
 */
async function exactness(read) {
  const bitmap = await bitmapOf(Uint8Array.from(atob(KNOWN_FILE), (byte) => byte.charCodeAt(0)));
  const pixels = bitmap && (await read(bitmap));
  bitmap?.close();
  if (!pixels) return { opaque: false, partlyClear: false };
  const wrong = pixels.findIndex((sample, at) => sample !== knownPixel(at >> 2)[at % 4]);
  return { opaque: wrong < 0 || wrong >= pixels.length / 2, partlyClear: wrong < 0 };
}

/** @param {ImageBitmap} bitmap */
function throughCanvas(bitmap) {
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!context) throw new QczError("no-memory", "there is not enough memory for a canvas");
  context.drawImage(bitmap, 0, 0);
  return new Uint8Array(context.getImageData(0, 0, width, height).data.buffer);
}

/** @param {Uint8Array} pixels */
function hasPartialAlpha(pixels) {
  for (let at = 3; at < pixels.length; at += 4) if (pixels[at] % 255) return true;
  return false;
}

/**
 * The bitmap's own bytes, or null if this browser does not give them.
 * @param {ImageBitmap} bitmap
 */
async function throughVideoFrame(bitmap) {
  if (typeof VideoFrame === "undefined") return null;
  const frame = new VideoFrame(bitmap, { timestamp: 0 });
  try {
    const format = frame.format ?? "";
    if (!["RGBA", "RGBX", "BGRA", "BGRX"].includes(format)) return null;
    const pixels = new Uint8Array(4 * bitmap.width * bitmap.height);
    await frame.copyTo(pixels);
    const [blueFirst, opaque] = [format.startsWith("B"), format.endsWith("X")];
    for (let at = 0; at < pixels.length; at += 4) {
      if (blueFirst) [pixels[at], pixels[at + 2]] = [pixels[at + 2], pixels[at]];
      if (opaque) pixels[at + 3] = 255;
    }
    return pixels;
  } finally {
    frame.close();
  }
}
