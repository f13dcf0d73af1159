import {join} from 'node:path';
import type {Coverage} from './coverage/record.ts';
import {coverageSummary} from './coverage/reports.ts';
import {printable} from './printable.ts';
import {describeQemu, type Result, type Results} from './results.ts';
import {type Progress, StatusLine} from './status-line.ts';
import {inert, resultText, summaryText, type TextOptions, unprotectedFlashWarnings} from './text.ts';

/** Prints results as they come. */
export class TerminalReport {
  readonly #line: StatusLine;
  readonly #options: TextOptions;

  constructor(stream: NodeJS.WriteStream, options: Omit<TextOptions, 'color'>) {
    this.#line = new StatusLine(stream);
    this.#options = {...options, color: this.#line.isLive && stream.hasColors()};
  }

  begin(record: Results, progress: () => Progress): void {
    const {firmware, unfinished} = record;
    const scenarios = unfinished === 1 ? '1 scenario' : `${unfinished} scenarios`;
    const opening = `Running ${scenarios} on ${firmware.path}, QEMU ${describeQemu(record)}`;
    this.#line.print(printable(`${[opening, ...unprotectedFlashWarnings(record)].join('\n')}\n\n`));
    this.#line.follow(progress);
  }

  result(result: Result): void {
    this.#line.print(resultText(result, this.#options));
  }

  coverage(record: Coverage): void {
    this.#line.print(
      inert(`\n${coverageSummary(record)}\n  ${join(this.#options.out, 'coverage/index.html')}\n`),
    );
  }

  settle(): void {
    this.#line.settle();
  }

  summary(record: Results): void {
    this.#line.print(summaryText(record, this.#options));
  }
}
