// A result's figures, as its panel and the table of a folder give them.
/* global significant */
/* exported FIGURES */

/** @param {number | null} psnr */
function decibels(psnr) {
  return psnr === null ? "exact" : `${psnr.toFixed(2)} dB`;
}

/** @param {Result} result */
function psnrOfFile(result) {
  return result.file_psnr === undefined ? result.psnr : result.file_psnr;
}

/** @type {Figure[]} */
const FIGURES = [
  {
    name: "PSNR of file",
    value: (result) => psnrOfFile(result) ?? Number.MAX_VALUE,
    text: (result) => decibels(psnrOfFile(result)),
    has: ({ file_psnr: psnr }) => psnr !== undefined,
  },
  {
    name: "PSNR",
    value: ({ psnr }) => psnr ?? Number.MAX_VALUE,
    text: ({ psnr }) => decibels(psnr),
  },
  { name: "SSIM", value: ({ ssim }) => ssim ?? 0, text: ({ ssim }) => ssim?.toFixed(4) ?? "–" },
  {
    name: "file bytes",
    value: ({ bytes }) => bytes ?? 0,
    text: ({ bytes }) => bytes?.toLocaleString("en") ?? "–",
    has: ({ bytes }) => bytes !== undefined,
  },
  { name: "error", value: ({ error }) => error, text: ({ error }) => significant(error, 6) },
  {
    name: "gap to bound",
    value: ({ gap }) => gap ?? 0,
    text: ({ gap }) => {
      if (gap === null) return "–";
      return gap < 10 ? `${(100 * gap).toFixed(2)}%` : `${significant(gap, 2)}×`;
    },
  },
  {
    name: "compression ratio",
    value: (result) => result.compression_ratio ?? Number.MAX_VALUE,
    text: (result) => result.compression_ratio?.toFixed(1) ?? "∞",
  },
  {
    name: "iterations",
    value: ({ iterations }) => iterations,
    text: ({ iterations, converged }) => `${iterations}${converged ? "" : ", not converged"}`,
  },
  {
    name: "time",
    value: ({ seconds }) => seconds ?? 0,
    text: ({ seconds }) => (seconds === null ? "–" : `${seconds.toFixed(2)} s`),
  },
];
