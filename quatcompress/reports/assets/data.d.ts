// What page.py puts in the page. A number that is not finite is null.

interface PageData {
  /** Every method's and baseline's name. Its place here decides its colour. */
  methods: string[];
  /** In a comparison, the method whose figures the table of images gives. */
  tabled: string | null;
  inputs: Input[];
  /** Over the inputs, if several were compared. */
  mean: Comparison | null;
}

interface Comparison {
  /** By name, the PSNR against the size at each rank. */
  numbers: Record<string, Point[]>;
  bpp: Record<string, Point[]>;
  verdict: string;
  baselines: Baseline[];
}

/** It has either its figures, or a message that says why not. */
interface Baseline {
  name: string;
  rank: number;
  psnr?: number | null;
  ssim?: number | null;
  seconds?: number;
  stored_numbers?: number;
  bytes?: number;
  message?: string;
  picture: string | null;
}

interface Input {
  name: string;
  results: Result[];
  /** Why results failed, at any rank. */
  failures: string[];
  /** How results missed a gate, at any rank. */
  shortfalls: string[];
  /** Why results were skipped. */
  messages: string[];
  /** The width and height of the image, if it was read. */
  size?: [number, number];
  thumbnail?: string;
  /** Absent where the page had no room for this input's pictures and plots. */
  original?: Original;
  comparison: Comparison | null;
}

interface Original {
  picture: string;
  /** The width and height of the pictures on the page. */
  size: [number, number];
  singular_values: number[];
  /** The lower bound at rank 1, 2, and so on. */
  lower_bounds: number[];
}

/** The figures have the names that they have in the JSON report. */
interface Result {
  method: string;
  rank: number;
  psnr: number | null;
  /** Null if too little is visible. */
  ssim: number | null;
  /** Absent in a report from before release 0.4. */
  data_range?: [low: number, high: number];
  error: number;
  lower_bound: number;
  gap: number | null;
  compression_ratio: number | null;
  iterations: number;
  converged: boolean;
  /** Null for a result that was made elsewhere. */
  seconds: number | null;
  warnings: string[];
  picture?: string;
  /** The size of the file, if one was written. */
  bytes?: number;
  /** That file's PSNR, where its format lost something. The picture is then the file's. */
  file_psnr?: number | null;
  residuals?: [iteration: number, seconds: number, residual: number, error: number | null][];
}

interface Figure {
  name: string;
  /** What a table is sorted by. */
  value: (result: Result) => number;
  text: (result: Result) => string;
  /** Whether a result has this figure, if not all do. */
  has?: (result: Result) => boolean;
}

/** What reproduction.py puts in its page. */
interface ReproductionData {
  methods: string[];
  plots: { case: string; residuals: Record<string, Point[]> }[];
}

type Point = [x: number, y: number];

interface Series {
  points: Point[];
  colour: string;
  /** Its name in the legend, if it is to be there. */
  label?: string;
  dashed?: boolean;
  /** Whether to leave out the line between the points. */
  unjoined?: boolean;
  /** The points that get a dot. */
  dots?: Point[];
}

interface Axis {
  label: string;
  log?: boolean;
  whole?: boolean;
  /** Whether a linear axis starts near its least value, and not at 0. */
  tight?: boolean;
  /** If there are any, the values that the axis is to span. Others run off its ends. */
  spanning?: number[];
  /** Values below this do not stretch a logarithmic axis, and are drawn at a tick for "≈ 0". */
  floor?: number;
}
