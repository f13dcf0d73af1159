// Runs the shipped oracle scenarios, and writes docs/oracle-statuses.md from what they reached. It fails if they
// belie a model's `statuses` or leave a quirk unshown. With --check it writes nothing, and fails if the page is stale.
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execaNode} from 'execa';
import {packageRoot} from '../harness/host/package-root.ts';
import {temporaryFolder} from '../harness/host/temporary.ts';
import {quirks as arpQuirks} from '../harness/oracle/arp/quirks.ts';
import {statuses as arpStatuses} from '../harness/oracle/arp/statuses.ts';
import {quirks as ip4Quirks} from '../harness/oracle/ip4/quirks.ts';
import {statuses as ip4Statuses} from '../harness/oracle/ip4/statuses.ts';
import type {Step} from '../harness/oracle/model/model.ts';
import {quirks as snpQuirks} from '../harness/oracle/snp/quirks.ts';
import {statuses as snpStatuses} from '../harness/oracle/snp/statuses.ts';
import {readSavedResults} from '../harness/runner/saved-results.ts';

const page = join(packageRoot, 'docs/oracle-statuses.md');
const claims: Record<string, Record<string, true | string | undefined>> = {
  ...snpStatuses,
  ...arpStatuses,
  ...ip4Statuses,
};
const quirks = [...snpQuirks, ...arpQuirks, ...ip4Quirks];

interface Logged {
  step: Step;
  status?: string;
  events: {call?: string; status?: string}[];
}

const out = temporaryFolder();
await execaNode(
  join(packageRoot, 'harness/bin/efirig.js'),
  ['run', join(packageRoot, 'scenarios/oracle'), '--out', out],
  {
    stdio: 'inherit',
  },
).catch(() => process.exit(1));
const {results, qemu} = readSavedResults(out).record;

/** The NICs on which each `call status` came, and the scenario files that showed each quirk. */
const reached = new Map<string, Set<string>>();
const shown = new Map<string, Set<string>>();
const note = (map: typeof reached, key: string, value: string): void =>
  void map.set(key, (map.get(key) ?? new Set<string>()).add(value));

for (const {artifacts, file, quirks: seen = []} of results) {
  for (const {name} of seen) note(shown, name, file);
  for (const log of artifacts.filter(name => name.endsWith('twin.log'))) {
    const nic = artifacts.includes(log.replace(/twin\.log$/, 'e1000-1.pcapng')) ? 'e1000' : 'virtio-net';
    for (const line of readFileSync(join(out, log), 'utf8').split('\n').filter(Boolean)) {
      const {step, status, events} = JSON.parse(line) as Logged;
      for (const each of [{call: 'call' in step ? step.call : undefined, status}, ...events])
        if (each.call && each.status) note(reached, `${each.call} ${each.status}`, nic);
    }
  }
}

const wrong: string[] = [];
const listed = (values: Iterable<string>): string => [...values].sort().join(', ');
const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows]
    .map(cells => `| ${cells.map(cell => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

function statusRows(call: string): string[][] {
  const claimed = claims[call] ?? {};
  const others = [...reached.keys()].flatMap(key => {
    const [name, status = ''] = key.split(' ');
    return name === call && !(status in claimed) ? [status] : [];
  });
  return [...Object.keys(claimed), ...others.sort()].map(status => {
    const [claim, nics] = [claimed[status], reached.get(`${call} ${status}`)];
    if (claim === true && !nics) wrong.push(`No scenario reaches ${status} of ${call}.`);
    if (typeof claim === 'string' && nics)
      wrong.push(`${status} of ${call} is marked unreachable, but was reached.`);
    const outcome = nics ? `Reached on ${listed(nics)}` : `Unreachable: ${claim}`;
    return [
      `\`${call.split('.')[1]}\``,
      status,
      claim ? outcome : `${outcome}, though the specification does not list it`,
    ];
  });
}

const calls = Object.keys(claims);
const sections = [...new Set(calls.map(call => call.split('.')[0]))].map(protocol => {
  const rows = calls.filter(call => call.startsWith(`${protocol}.`)).flatMap(statusRows);
  return `## ${protocol}\n\n${table(['function', 'status', 'on real firmware'], rows)}`;
});
const quirkRows = quirks.map(({name, section, implementations, summary}) => {
  if (!shown.has(name)) wrong.push(`No scenario shows the quirk ${name}.`);
  return [`\`${name}\``, section, implementations.join(', '), summary, listed(shown.get(name) ?? [])];
});
const all = Object.values(claims).flatMap(Object.values);

const text = `# The oracle's statuses and quirks

\`node --import=tsx ci/oracle-statuses.ts\` writes this page from a run of \`scenarios/oracle\`; do not edit it. The run
was on Debian 12's OVMF and e1000 ROM, with QEMU ${qemu.split('.', 2).join('.')}.

The specification gives these ${calls.length} functions ${all.length} statuses, of which ${all.filter(claim => claim === true).length} were reached in a step that agreed with
[the model](oracle.md). A status that arrives in a token counts. "Unreachable" means with these drivers, on QEMU's
NICs, by the twin's steps; the reasons are the models' own, and the run shows only that the status did not come.

${sections.join('\n\n')}

## Quirks

${table(['quirk', 'section', 'who has it', 'what happens', 'shown by'], quirkRows)}
`;

if (process.argv.includes('--check')) {
  if (readFileSync(page, 'utf8') !== text) wrong.push(`${page} is stale; run this without --check.`);
} else if (wrong.length === 0) writeFileSync(page, text);
for (const line of wrong) console.error(line);
process.exitCode = wrong.length > 0 ? 1 : 0;
