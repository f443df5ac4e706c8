import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "max-len": ["error", 100], "prefer-const": "error" } },
  {
    // page.py joins these into one script, so each names the globals that it gives and takes.
    files: ["quatcompress/reports/assets/*.js"],
    languageOptions: { sourceType: "script", globals: globals.browser },
    rules: { "no-redeclare": ["error", { builtinGlobals: false }] },
  },
  { files: ["web/src/*.js"], languageOptions: { globals: globals.browser } },
];
