// What the page is given. Its script knows nothing of results.json, and every string here is plain text.

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'quiet';

/** A status, or the change between two. The glyph is for those who cannot tell the colours apart. */
export interface Category {
  label: string;
  glyph: string;
  tone: Tone;
}

/** One mark in the matrix. Its detail is in the element `detail-INDEX`. */
export interface Item {
  /** Also its URL fragment. */
  name: string;
  /** An index into `categories`. */
  category: number;
  /** Its tags and the values of its variant. */
  facets: string[];
  /** What else the filter searches: the start of its message, its known issue and its quirks. */
  searchText: string;
}

/** Scenarios that have the same variants. A cell holds indexes into `items`: several under `--repeat`. */
export interface Table {
  columns: string[];
  rows: {title: string; cells: number[][]}[];
}

export interface Group {
  title: string;
  tables: Table[];
}

export interface Fact {
  label: string;
  value: string;
  hint?: string;
}

/** A file in the folder beside the page. */
export interface Link {
  name: string;
  href: string;
}

export interface Overview {
  headline: string;
  tone: Tone;
  facts: Fact[];
  links: Link[];
  notices: string[];
  /** The worst first. */
  categories: Category[];
  items: Item[];
  groups: Group[];
}

export type RowKind = 'step' | 'serial' | 'debug' | 'uefi' | 'usb' | 'frame' | 'failure';

export interface Row {
  ms: number;
  kind: RowKind;
  text: string;
  /** The device, and the machine if there are several. */
  source?: string | undefined;
  durationMs?: number | undefined;
  /** How many rows of its kind this one stands for. */
  omitted?: number | undefined;
}

export interface Sound {
  name: string;
  sampleRate: number;
  seconds: number;
  /** For each channel, the lowest and the highest sample of each slice of time, in turn. */
  channels: number[][];
  /** Its WAV file is in the element `media-INDEX`, if the page had room for it. */
  index?: number | undefined;
}

/** One run of one case. */
export interface Run {
  /** In a comparison, that of its `Verdict`. */
  label?: string | undefined;
  category: Category;
  durationMs: number;
  message: string;
  location?: string | undefined;
  knownIssue?: string | undefined;
  quirks: string[];
  again: string;
  machines: string[];
  traces: {name: string; text: string}[];
  policies: {name: string; text: string}[];
  /** Each is in the element `media-INDEX`. */
  pictures: {name: string; index: number}[];
  sounds: Sound[];
  files: (Link & {size: number})[];
  rows: Row[];
  /** What was left out, and why. */
  notices: string[];
}

export interface Difference {
  title: string;
  shared: string[];
  base: string[];
  head: string[];
}

/** How one run of a comparison ended. It is known even if the run's results are gone. */
export interface Verdict {
  side: 'Base' | 'Head';
  /** Such as `Head, run 2`. */
  label: string;
  category: Category;
}

export interface Change {
  verdicts: Verdict[];
  /** What explains the change, and the label of the run that it is about. That run is shown first. */
  message: string;
  label: string | undefined;
  differences: Difference[];
}

export interface Detail {
  title: string;
  /** The file, the variant and the tags. */
  labels: string[];
  runs: Run[];
  change?: Change;
}
