// One scenario's steps, events and failure, as the rows of one timeline.
import type {Result} from '../results.ts';
import type {TimelineEvent} from '../timeline.ts';
import type {Row} from './page/model.ts';

/** Keeps at most `most` rows of each kind: a quarter from the start, and the rest from the end. */
export function rowsOf(
  result: Result,
  events: readonly TimelineEvent[],
  most: {steps: number; events: number},
): Row[] {
  const hasSeveral = events.some(({machine}) => machine > 1);
  const rows: Row[] = [
    ...result.steps.map(({title, startMs, durationMs}): Row => {
      return {ms: startMs, kind: 'step', text: title, durationMs};
    }),
    ...events.map(({ms, machine, kind, text, device, omitted}): Row => {
      const source = hasSeveral ? `vm${machine} ${device ?? ''}`.trimEnd() : device;
      return {ms, kind, text, source, omitted};
    }),
    ...failureOf(result),
  ];
  const kinds = [...new Set(rows.map(({kind}) => kind))];
  const ofKind = (kind: Row['kind']): Row[] => rows.filter(row => row.kind === kind);
  const limit = (kind: Row['kind']): number =>
    kind === 'step' || kind === 'failure' ? most.steps : most.events;
  return kinds.flatMap(kind => thinned(ofKind(kind), limit(kind))).sort((a, b) => rank(a) - rank(b));
}

// A step's times are rounded, and what happened in it must not come before its start or after its failure.
function rank({ms, kind}: Row): number {
  return kind === 'step' ? ms - 0.5 : kind === 'failure' ? ms + 0.5 : ms;
}

function failureOf({status, message, steps, durationMs, failedMs: ms = durationMs}: Result): Row[] {
  if (status === 'passed' || status === 'skipped' || steps.length === 0) return [];
  // A message begins with the title of the step that failed, if one did.
  const step = steps.findLast(({title}) => message.startsWith(`${title}\n`));
  const [line = ''] = message.slice(step ? step.title.length + 1 : 0).split('\n');
  // A last sentence such as "Its last lines:" announces what the rows above show anyway.
  return [{ms, kind: 'failure', text: line.slice(0, 1000).replace(/(?<=\.) [^.]*:$/, '')}];
}

function thinned(rows: Row[], most: number): Row[] {
  const first = Math.floor(most / 4);
  const dropped = rows.slice(first, Math.max(first, rows.length - (most - first)));
  const [gap] = dropped;
  // One row may be the gap that timeline.jsonl has already.
  if (gap === undefined || dropped.length === 1) return rows;
  const omitted = dropped.reduce((sum, row) => sum + (row.omitted ?? 1), 0);
  return rows.toSpliced(first, dropped.length, {ms: gap.ms, kind: gap.kind, text: '', omitted});
}
